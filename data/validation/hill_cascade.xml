<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="hill_cascade" name="hill_cascade" substanceUnits="item" extentUnits="item">
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" name="A" compartment="cell" initialAmount="20" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="B" name="B" compartment="cell" initialAmount="5" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="C" name="C" compartment="cell" initialAmount="40" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="kA" value="1.2" constant="true"/>
      <parameter id="dA" value="0.008" constant="true"/>
      <parameter id="kB" value="2" constant="true"/>
      <parameter id="KA" value="60" constant="true"/>
      <parameter id="dB" value="0.006" constant="true"/>
      <parameter id="kC" value="1.5" constant="true"/>
      <parameter id="KB" value="50" constant="true"/>
      <parameter id="dC" value="0.007" constant="true"/>
      <parameter id="default_compartment" value="1" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="A">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 20 </cn>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="B">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 5 </cn>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="C">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <times/>
            <cn> 40 </cn>
            <ci> default_compartment </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="make_A" reversible="false">
        <listOfProducts>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci> kA </ci>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_A" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> dA </ci>
              <apply>
                <divide/>
                <ci> A </ci>
                <ci> default_compartment </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="make_B" reversible="false">
        <listOfProducts>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="A"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> kB </ci>
                <apply>
                  <power/>
                  <apply>
                    <divide/>
                    <ci> A </ci>
                    <ci> default_compartment </ci>
                  </apply>
                  <cn> 2 </cn>
                </apply>
              </apply>
              <apply>
                <plus/>
                <apply>
                  <power/>
                  <ci> KA </ci>
                  <cn> 2 </cn>
                </apply>
                <apply>
                  <power/>
                  <apply>
                    <divide/>
                    <ci> A </ci>
                    <ci> default_compartment </ci>
                  </apply>
                  <cn> 2 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_B" reversible="false">
        <listOfReactants>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> dB </ci>
              <apply>
                <divide/>
                <ci> B </ci>
                <ci> default_compartment </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="make_C" reversible="false">
        <listOfProducts>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <listOfModifiers>
          <modifierSpeciesReference species="B"/>
        </listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <ci> kC </ci>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <power/>
                  <apply>
                    <divide/>
                    <apply>
                      <divide/>
                      <ci> B </ci>
                      <ci> default_compartment </ci>
                    </apply>
                    <ci> KB </ci>
                  </apply>
                  <cn> 3 </cn>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="lose_C" reversible="false">
        <listOfReactants>
          <speciesReference species="C" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> dC </ci>
              <apply>
                <divide/>
                <ci> C </ci>
                <ci> default_compartment </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
