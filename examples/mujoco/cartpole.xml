<!-- A 1 kg cart on a rail, with a 0.6 m pole of 0.2 kg. The angle is 0 upright, and the input is a force in newtons. -->
<mujoco model="cartpole">
  <option timestep="0.002">
    <flag contact="disable"/>
  </option>
  <size njmax="8" nconmax="4" nstack="4000"/>
  <worldbody>
    <body name="cart" pos="0 0 1">
      <joint name="cart" type="slide" axis="1 0 0" damping="0.2"/>
      <geom type="box" size="0.15 0.08 0.05" mass="1"/>
      <body name="pole">
        <joint name="pole" type="hinge" axis="0 1 0" damping="0.002"/>
        <geom type="capsule" fromto="0 0 0 0 0 0.6" size="0.015" mass="0.2"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="force" joint="cart" ctrllimited="true" ctrlrange="-30 30"/>
  </actuator>
</mujoco>
