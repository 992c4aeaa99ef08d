function mpc = ridge
%RIDGE  A made-up system of six buses, one of them isolated.
mpc.version = '2';
mpc.baseMVA = 100;

%  bus type  Pd  Qd  Gs  Bs area Vm Va  kV zone Vmax Vmin
mpc.bus = [
    1   3     0   0   0   0   1  1  0  230  1  1.05 0.95;
    2   2    60  15   0   0   1  1  0  230  1  1.05 0.95;
    3   1   150  50   2  15   1  1  0  230  1  1.05 0.95;
    4   2    90  30   0   0   1  1  0  230  1  1.05 0.95;
    5   1    40  10   0   0   1  1  0  115  1  1.05 0.95;
    6   4     0   0   0   0   1  1  0  115  1  1.05 0.95;
];

%  bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  0  0  120  -60  1  100  1  350   50;  % coal
    2  0  0   40  -30  1  100  1  120    0;  % gas
    4  0  0   30  -30  1  100  1  150    0;  % a peaker
    2  0  0   10  -10  1  100  1   30  -30;  % storage, which pumps when power is cheap
    5  0  0   20  -20  1  100  0   60   10;  % off
];

%  from to  r     x     b    rateA B C ratio shift status angmin angmax
mpc.branch = [
    1  2  0.008 0.06  0.04  200  0 0  0     0  1  -30 30;
    1  3  0.012 0.09  0.06  130  0 0  0     0  1  -30 30;
    2  3  0.010 0.08  0.04  150  0 0  0     0  1  -30 30;
    3  4  0.010 0.08  0.04  100  0 0  0     0  1  -30 30;
    2  4  0.015 0.12  0.05  100  0 0  1     1  1  -30 30;
    4  5  0.002 0.05  0      80  0 0  0.98  0  1  -30 30;
    5  6  0.020 0.10  0      50  0 0  0     0  0  -30 30;
];

%  model startup shutdown n, then coefficients (model 2) or points (model 1)
mpc.gencost = [
    2  0  0  3  0.01  14  200    0    0     0;
    1  0  0  3  0      0   60 1560  120  3600;
    2  0  0  3  0.05  40    0    0    0     0;
    2  0  0  2  28     0    0    0    0     0;
    2  0  0  2  5    100    0    0    0     0;
];
