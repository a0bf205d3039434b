import os
class T:
    met=0.1; buntil=0.7; mdm=150_000; st=(5,10,20,40,80,160,320); sd=(15,40,100,250,600); sl=(6,10,16,25,40,80); side=1; rw=(0.015,0.1); sw=(0.05,0.6); rfine=6; sfine=0; rslack=0.001; rise=0.03; tries=3; pen=1; cshare=0.08; opening=0; dw=1; rq=[(11,11,3,True)]; rf=(9,10,24); near=0.004; every=4; uses=5; most=1.5; det=0.08; up=(0.03,0.2); w=0.03; sweeps=60; adapt=0.0; wlo=10; whi=10; pool=3; fine=0.0; root=50; tol=1e-3; step=10; sure=0.9; links=0.7; share=0.15; counts=2; slack=0.002; size=12; reach=3; lsure=0.95; log=0; first=-1; bsweeps=100; bw=0.05; bpool=4
for kv in os.environ.get("TUNE","").split():
    k,v=kv.split("="); setattr(T,k,eval(v))
