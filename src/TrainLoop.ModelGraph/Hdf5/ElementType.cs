using System.Collections;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using PureHDF;
using PureHDF.Selections;

namespace TrainLoop.ModelGraph;

/// <summary>One of the element types that a record holds, with the means to write it and to read it back.</summary>
internal abstract class ElementType
{
    private static readonly Dictionary<Type, ElementType> Known = new()
    {
        [typeof(sbyte)] = Plain<sbyte>(),
        [typeof(byte)] = Plain<byte>(),
        [typeof(short)] = Plain<short>(),
        [typeof(ushort)] = Plain<ushort>(),
        [typeof(int)] = Plain<int>(),
        [typeof(uint)] = Plain<uint>(),
        [typeof(long)] = Plain<long>(),
        [typeof(ulong)] = Plain<ulong>(),
        [typeof(Half)] = Plain<Half>(),
        [typeof(float)] = Plain<float>(),
        [typeof(double)] = Plain<double>(),
        [typeof(bool)] = new Typed<bool, Truth>(value => value ? Truth.TRUE : Truth.FALSE),
        [typeof(Complex)] = new Typed<Complex, Pair>(value => new Pair { r = value.Real, i = value.Imaginary }),
        [typeof(string)] = new Typed<string?, string>(value => Storable(value ?? "")),
    };

    // h5py reads an enumeration with exactly these names as bool, and a compound with exactly these as complex.
    private enum Truth : byte { FALSE, TRUE }

    [StructLayout(LayoutKind.Sequential)]
    private struct Pair
    {
        public double r;
        public double i;
    }

    public static ElementType? Of(Type type) => Known.GetValueOrDefault(type);

    /// <summary>Null if a copy would change the type.</summary>
    public static ElementType? Of(IH5DataType type) => Known.GetValueOrDefault((type.Class, type.Size) switch
    {
        (H5DataTypeClass.FixedPoint, 1) => type.FixedPoint.IsSigned ? typeof(sbyte) : typeof(byte),
        (H5DataTypeClass.FixedPoint, 2) => type.FixedPoint.IsSigned ? typeof(short) : typeof(ushort),
        (H5DataTypeClass.FixedPoint, 4) => type.FixedPoint.IsSigned ? typeof(int) : typeof(uint),
        (H5DataTypeClass.FixedPoint, 8) => type.FixedPoint.IsSigned ? typeof(long) : typeof(ulong),
        (H5DataTypeClass.FloatingPoint, 2) => typeof(Half),
        (H5DataTypeClass.FloatingPoint, 4) => typeof(float),
        (H5DataTypeClass.FloatingPoint, 8) => typeof(double),
        (H5DataTypeClass.Enumerated, 1) when IsTruth(type.Enumeration) => typeof(bool),
        (H5DataTypeClass.Compound, 16) when type.Compound.Members is [("r", 0, var real), ("i", 8, var imaginary)]
            && Of(real) == Of(typeof(double)) && Of(imaginary) == Of(real) => typeof(Complex),
        (H5DataTypeClass.VariableLength, _) when type.VariableLength.BaseType.Size == 1 => typeof(string),
        _ => typeof(void),
    });

    /// <summary>The HDF5 library ends a string at a NUL, so that becomes the symbol for one.</summary>
    public static string Storable(string text) => text.Replace('\0', '\u2400');

    /// <summary>Whether an array of this shape stays below the 2 GiB that PureHDF can write at once.</summary>
    public abstract bool Fits(IEnumerable<ulong> shape);

    /// <summary>The items of a list or an array of any rank, as a new flat array of the stored type.</summary>
    public abstract Array Copy(IList items);

    public abstract H5Dataset Dataset(Array values, ulong[] shape);

    public abstract H5Attribute CopyOf(IH5Attribute attribute);

    /// <summary>A dataset like the source. A numeric array is left to <paramref name="fills"/>, so that one at a time is in memory.</summary>
    public abstract H5Dataset CopyOf(IH5Dataset source, List<Action<H5NativeWriter>> fills);

    private static Typed<T, T> Plain<T>() => new(null);

    private static bool IsTruth(IEnumerationType type)
    {
        IEnumerable<(string, int)> members = type.BaseType.FixedPoint.IsSigned
            ? type.GetMembers<sbyte>().Select(member => (member.Key, (int)member.Value))
            : type.GetMembers<byte>().Select(member => (member.Key, (int)member.Value));
        return members.ToHashSet().SetEquals([(nameof(Truth.FALSE), 0), (nameof(Truth.TRUE), 1)]);
    }

    private sealed class Typed<TValue, TStored>(Converter<TValue, TStored>? convert) : ElementType
    {
        public override bool Fits(IEnumerable<ulong> shape) => shape.Aggregate((double)Unsafe.SizeOf<TStored>(), (bytes, length) => bytes * length) <= int.MaxValue;

        public override Array Copy(IList items)
        {
            TValue[] flat = items switch
            {
                IEnumerable<TValue> typed => [.. typed],
                Array { Rank: > 1 } grid => MemoryMarshal.CreateSpan(ref Unsafe.As<byte, TValue>(ref MemoryMarshal.GetArrayDataReference(grid)), grid.Length).ToArray(),
                _ => [.. items.Cast<TValue>()],
            };
            return convert is null ? flat : Array.ConvertAll(flat, convert);
        }

        public override H5Dataset Dataset(Array values, ulong[] shape) =>
            shape.Length == 0 ? new H5Dataset(values.GetValue(0)!) : new H5Dataset(values, fileDims: shape);

        public override H5Attribute CopyOf(IH5Attribute attribute)
        {
            TStored[] values = Read(attribute.Space, () => attribute.Read<TStored[]>());
            return attribute.Space.Rank == 0 ? new H5Attribute(values[0]!) : new H5Attribute(values, attribute.Space.Dimensions);
        }

        public override H5Dataset CopyOf(IH5Dataset source, List<Action<H5NativeWriter>> fills)
        {
            ulong[] shape = source.Space.Dimensions;
            if (shape.Length == 0 || shape.Contains(0UL) || typeof(TStored) == typeof(string))
                return Dataset(Read(source.Space, () => source.Read<TStored[]>()), shape);

            // Reading the last element shows now whether PureHDF can read the array at all.
            _ = source.Read<TStored[]>(new HyperslabSelection(shape.Length, Array.ConvertAll(shape, length => length - 1), Array.ConvertAll(shape, _ => 1UL)));
            var copy = new H5Dataset<TStored[]>(shape);
            fills.Add(writer => writer.Write(copy, source.Read<TStored[]>()));
            return copy;
        }

        private static TStored[] Read(IH5Dataspace space, Func<TStored[]> read)
        {
            TStored[] values = space.Dimensions.Contains(0UL) ? [] : read();

            // PureHDF gives null for some empty strings.
            return values is string?[] texts ? (TStored[])(object)Array.ConvertAll(texts, text => text ?? "") : values;
        }
    }
}
