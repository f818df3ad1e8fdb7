name: genebsde
