(* For double-box.yaml. CA and CF occur only here, so they are collected, not sampled. *)
CA^2*s*dbox[1,1,1,1,1,1,1,-1,-1] +
CA*CF*(s+t)/(d-4)*dbox[1,1,1,1,1,1,1,-2,0] +
(CA-2*CF)*t^2*dbox[1,1,1,1,1,1,1,0,-1]
