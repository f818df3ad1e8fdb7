"""The method of Shamarova et al. (2017): histogram → h → PDE → backward samples."""
