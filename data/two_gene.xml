<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="two_gene" name="two_gene" substanceUnits="item" timeUnits="time_unit" extentUnits="item">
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
      <species id="gene1" name="gene1" compartment="cell" initialAmount="50" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="gene2" name="gene2" compartment="cell" initialAmount="25" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="nu_1" value="0.5" constant="true"/>
      <parameter id="nu_2" value="1" constant="true"/>
      <parameter id="rho_1" value="0.001" constant="true"/>
      <parameter id="rho_2" value="0.0005" constant="true"/>
      <parameter id="A_1_1" value="2" constant="true"/>
      <parameter id="A_1_2" value="-1" constant="true"/>
      <parameter id="A_2_1" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="synthesis_1" reversible="false">
        <listOfProducts>
          <speciesReference species="gene1" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="gene2"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <ci> nu_1 </ci>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <exp/>
                  <apply>
                    <minus/>
                    <apply>
                      <plus/>
                      <apply>
                        <times/>
                        <ci> A_1_1 </ci>
                        <ci> gene1 </ci>
                      </apply>
                      <apply>
                        <times/>
                        <ci> A_1_2 </ci>
                        <ci> gene2 </ci>
                      </apply>
                    </apply>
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
      <reaction id="synthesis_2" reversible="false">
        <listOfProducts>
          <speciesReference species="gene2" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="gene1"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <ci> nu_2 </ci>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <exp/>
                  <apply>
                    <minus/>
                    <apply>
                      <times/>
                      <ci> A_2_1 </ci>
                      <ci> gene1 </ci>
                    </apply>
                  </apply>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="decay_2" reversible="false">
        <listOfReactants>
          <speciesReference species="gene2" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> rho_2 </ci>
              <ci> gene2 </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
