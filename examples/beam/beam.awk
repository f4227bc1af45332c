# A steel cantilever, 1 m long, with 2 kN at its tip.
# Reads its width and height in mm; prints the stress in MPa and the sag in mm.
{
    force = 2000; span = 1000; modulus = 210000
    printf "%.15g %.15g\n", 6 * force * span / ($1 * $2 ^ 2), 4 * force * span ^ 3 / (modulus * $1 * $2 ^ 3)
}
