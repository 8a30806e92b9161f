using TrainLoop.Units;

namespace TrainLoop.Samples;

/// <summary>A sphere magnetised along z. Its methods are named like the model inputs that they supply.</summary>
internal sealed record SphereMagnet(
    [property: Unit("nm")] double Radius,
    [property: Unit("nm")] double[] Centre,
    [property: Unit("mT")] double Saturation)
{
    /// <summary>The z component of the field, in mT.</summary>
    public double Bz_method(double x, double y, double z)
    {
        (_, double cosSquared, double q) = Scaled(x, y, z);
        return Saturation / 3 * (3 * cosSquared - 1) / (q * Math.Sqrt(q));
    }

    /// <summary>The gradient of <see cref="Bz_method"/> along x, in mT/nm.</summary>
    public double Bzx_method(double x, double y, double z)
    {
        (double across, double cosSquared, double q) = Scaled(x, y, z);
        return Saturation / Radius * across * (1 - 5 * cosSquared) / (q * q * Math.Sqrt(q));
    }

    /// <summary>In units of the radius: the offset along x, the squared cosine of the polar angle, and the squared distance.</summary>
    private (double X, double CosSquared, double Q) Scaled(double x, double y, double z)
    {
        (x, y, z) = ((x - Centre[0]) / Radius, (y - Centre[1]) / Radius, (z - Centre[2]) / Radius);
        double q = x * x + y * y + z * z;
        return q >= 1
            ? (x, z * z / q, q)
            : throw new ArgumentException("A grid point lies inside the magnet, where the dipole field does not hold. Raise h or move the grid.");
    }
}
