<?xml version="1.0" encoding="UTF-8"?>
<gpw:gipaw xmlns:gpw="http://www.quantum-espresso.org/ns/gpw/qes_gipaw_1.0">
  <general_info><creator NAME="GIPAW" VERSION="7.0"/></general_info>
  <input><job>nmr</job><prefix>hof</prefix></input>
  <output>
    <susceptibility_low>-61 0 1 2 -71 3 4 5 -81</susceptibility_low>
    <susceptibility_high>-59 2 3 4 -69 5 6 7 -79</susceptibility_high>
    <shielding_tensors>
      <atom name="O" tau="0.025 0.0125 0.0375" index="1" units="ppm">300 11 12 21 310 13 22 23 335</atom>
      <atom name="H" tau="0.00625 0.10625 -0.03625" index="2" units="ppm">30 1.1 1.2 2.1 31 1.3 2.2 2.3 33.5</atom>
      <atom name="F" tau="0.14375 0.0875 0.15" index="3" units="ppm">150 5.5 6 10.5 155 6.5 11 11.5 167.5</atom>
    </shielding_tensors>
    <electric_field_gradients>
      <atom name="O" tau="0.025 0.0125 0.0375" index="1" units="MHz">0 0 0 0 0 0 0 0 0</atom>
      <atom name="H" tau="0.00625 0.10625 -0.03625" index="2" units="MHz">0 0 0 0 0 0 0 0 0</atom>
      <atom name="F" tau="0.14375 0.0875 0.15" index="3" units="MHz">0 0 0 0 0 0 0 0 0</atom>
    </electric_field_gradients>
  </output>
</gpw:gipaw>
