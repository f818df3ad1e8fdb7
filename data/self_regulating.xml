<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="self_regulating" name="self_regulating" substanceUnits="item" timeUnits="time_unit" extentUnits="item">
    <listOfUnitDefinitions>
      <unitDefinition id="time_unit">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="gene1" name="gene1" compartment="cell" initialAmount="500" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="nu_1" value="2" constant="true"/>
      <parameter id="rho_1" value="0.0005" constant="true"/>
      <parameter id="a_1" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="synthesis_1" reversible="false">
        <listOfProducts>
          <speciesReference species="gene1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> nu_1 </ci>
                <ci> a_1 </ci>
                <apply>
                  <power/>
                  <ci> gene1 </ci>
                  <cn> 2 </cn>
                </apply>
              </apply>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <times/>
                  <ci> a_1 </ci>
                  <apply>
                    <power/>
                    <ci> gene1 </ci>
                    <cn> 2 </cn>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_1" reversible="false">
        <listOfReactants>
          <speciesReference species="gene1" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> rho_1 </ci>
              <ci> gene1 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
