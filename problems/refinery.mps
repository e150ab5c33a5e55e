* A small refinery, in thousands of barrels and of dollars a day.
* Two crudes are distilled; naphtha may be reformed and gas oil cracked;
* the streams are blended into petrol, which must reach 91 octane, and into diesel and fuel oil.
NAME          REFINERY
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  DISTIL
 E  NAPHTHA
 E  GASOIL
 E  RESIDUE
 E  PETROL
 G  OCTANE
 L  VISCOUS
COLUMNS
    LIGHT     PROFIT             -72   DISTIL               1
    LIGHT     NAPHTHA           0.38   GASOIL            0.41
    LIGHT     RESIDUE           0.18
    HEAVY     PROFIT             -61   DISTIL             1.1
    HEAVY     NAPHTHA           0.19   GASOIL            0.36
    HEAVY     RESIDUE           0.42
    REFORM    PROFIT              -4   NAPHTHA             -1
    REFORM    PETROL            0.85   OCTANE            7.65
    CRACK     PROFIT              -5   GASOIL              -1
    CRACK     PETROL            0.62   OCTANE            1.24
    CRACK     RESIDUE           0.41
    STRAIGHT  NAPHTHA             -1   PETROL               1
    STRAIGHT  OCTANE             -21
    CUTTER    PROFIT              55   GASOIL              -1
    CUTTER    VISCOUS             -4
    SELLPET   PROFIT             108   PETROL              -1
    SELLDSL   PROFIT              94   GASOIL              -1
    SELLFUEL  PROFIT              55   RESIDUE             -1
    SELLFUEL  VISCOUS              1
RHS
    RHS       DISTIL             120   PROFIT             250
BOUNDS
 UP BND       LIGHT               80
 UP BND       REFORM              25
 UP BND       CRACK               18
 LO BND       SELLPET             35
 UP BND       SELLDSL             30
ENDATA
