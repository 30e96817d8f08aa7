<!-- Two links of 0.4 m and 0.3 m in a vertical plane, hanging at angles of 0. The inputs are torques in newton metres. -->
<mujoco model="arm">
  <option timestep="0.001">
    <flag contact="disable"/>
  </option>
  <size njmax="8" nconmax="4" nstack="4000"/>
  <worldbody>
    <body name="upper" pos="0 0 1">
      <joint name="shoulder" type="hinge" axis="0 1 0" damping="0.1" armature="0.02"/>
      <geom type="capsule" fromto="0 0 0 0 0 -0.4" size="0.03" mass="1.2"/>
      <body name="lower" pos="0 0 -0.4">
        <joint name="elbow" type="hinge" axis="0 1 0" damping="0.05" armature="0.01"/>
        <geom type="capsule" fromto="0 0 0 0 0 -0.3" size="0.025" mass="0.7"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="shoulder_torque" joint="shoulder" ctrllimited="true" ctrlrange="-15 15"/>
    <motor name="elbow_torque" joint="elbow" ctrllimited="true" ctrlrange="-6 6"/>
  </actuator>
</mujoco>
