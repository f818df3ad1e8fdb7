<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="feedback" name="feedback" substanceUnits="item" extentUnits="item">
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="X" name="X" compartment="cell" initialAmount="15" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Y" name="Y" compartment="cell" initialAmount="90" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kX" value="2.5" constant="true"/>
      <parameter id="KY" value="70" constant="true"/>
      <parameter id="d" value="0.012" constant="true"/>
      <parameter id="kY" value="2" constant="true"/>
      <parameter id="KX" value="60" constant="true"/>
      <parameter id="default_compartment" value="1" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="X">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 15 </cn>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="Y">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 90 </cn>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="make_X" reversible="false">
        <listOfProducts>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="Y"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <ci> kX </ci>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <power/>
                  <apply>
                    <divide/>
                    <apply>
                      <divide/>
                      <ci> Y </ci>
                      <ci> default_compartment </ci>
                    </apply>
                    <ci> KY </ci>
                  </apply>
                  <cn> 4 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_X" reversible="false">
        <listOfReactants>
          <speciesReference species="X" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> d </ci>
              <apply>
                <divide/>
                <ci> X </ci>
                <ci> default_compartment </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="make_Y" reversible="false">
        <listOfProducts>
          <speciesReference species="Y" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="X"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> kY </ci>
                <apply>
                  <power/>
                  <apply>
                    <divide/>
                    <ci> X </ci>
                    <ci> default_compartment </ci>
                  </apply>
                  <cn> 2 </cn>
                </apply>
              </apply>
              <apply>
                <plus/>
                <apply>
                  <power/>
                  <ci> KX </ci>
                  <cn> 2 </cn>
                </apply>
                <apply>
                  <power/>
                  <apply>
                    <divide/>
                    <ci> X </ci>
                    <ci> default_compartment </ci>
                  </apply>
                  <cn> 2 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_Y" reversible="false">
        <listOfReactants>
          <speciesReference species="Y" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> d </ci>
              <apply>
                <divide/>
                <ci> Y </ci>
                <ci> default_compartment </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
