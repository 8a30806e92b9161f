using System.Globalization;
using System.Security.Cryptography;
using System.Text;
using TrainLoop.Storage;
using static TrainLoop.SnapshotFormat;

namespace TrainLoop;

/// <summary>An open safetensors file whose header and, if it is ours, whose checksum have been verified.</summary>
internal sealed class SnapshotReader : IDisposable
{
    private readonly string _path;
    private readonly FileStream _file;
    private readonly SafetensorsHeader _header;
    private readonly bool _isOurs;
    private Dictionary<string, StoredTensor> _weights = [];

    public SnapshotReader(string path)
    {
        _path = path;
        if (!File.Exists(path))
            throw new FileNotFoundException($"Cannot load {path}: {(Directory.Exists(path) ? "it is a folder. CheckpointOptions.FindLatest gives the newest checkpoint in one" : "there is no such file")}.", path);
        _file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read | FileShare.Delete);
        try
        {
            if (IsZip())
                throw new DamagedFileException(path, "it is a zip archive, as torch.save writes", remedy: "Save the weights with safetensors.torch.save_file instead.");
            _header = SafetensorsHeader.Read(_file);
            if (_file.Length > GC.GetGCMemoryInfo().TotalAvailableMemoryBytes)
                throw new IOException(Invariant($"Cannot load {path}: its {_file.Length} bytes are more than this process may use. Load it on a larger machine."));
            // Either key marks the file as ours, so that damage to one of them cannot pass for a plain file.
            _isOurs = _header.Metadata.ContainsKey(ChecksumKey) || _header.Metadata.ContainsKey(VersionKey);
            if (_isOurs)
                Verify();
        }
        catch (Exception error)
        {
            _file.Dispose();
            if (error is InvalidDataException or EndOfStreamException)
                throw new DamagedFileException(path, Printable(error.Message), error);
            throw;
        }

        RenameWeights(name => name);
    }

    /// <summary>The module's tensors.</summary>
    public Dictionary<string, (ScalarType Type, long[] Shape)> Weights { get; private set; } = [];

    public void RenameWeights(Func<string, string> rename)
    {
        _weights = [];
        foreach ((string name, StoredTensor stored) in _header.Tensors.Where(entry => !IsState(entry.Key)))
        {
            string? own = rename(name);
            if (own is null || !_weights.TryAdd(own, stored))
                throw new ArgumentException(Printable($"'{name}' of {_path} is renamed to {(own is null ? "null" : $"'{own}', as another is")}. Give each a name of its own; skip leaves tensors out."), nameof(rename));
        }

        Weights = _weights.ToDictionary(entry => entry.Key, entry => (entry.Value.Type, entry.Value.Shape));
    }

    public void ReadWeights(IEnumerable<string> names, StateBag weights)
    {
        foreach (string name in names)
            weights.Put(name, Read(_weights[name]));
    }

    /// <summary>Nothing for a file without a checksum: state that has been through another program cannot be trusted.</summary>
    public void ReadState(StateBag state)
    {
        if (!_isOurs)
            return;
        foreach ((string name, string text) in _header.Metadata.Where(entry => IsState(entry.Key)))
            state.Put(name[StatePrefix.Length..], Decode(text) ?? throw new DamagedFileException(_path, $"the value of '{Printable(name)}' has no known type"));
        foreach ((string name, StoredTensor stored) in _header.Tensors.Where(entry => IsState(entry.Key)))
            state.Put(name[StatePrefix.Length..], Read(stored));
    }

    public void Dispose() => _file.Dispose();

    private static bool IsState(string name) => name.StartsWith(StatePrefix, StringComparison.Ordinal);

    private bool IsZip()
    {
        Span<byte> first = stackalloc byte[4];
        return first[..RandomAccess.Read(_file.SafeFileHandle, first, 0)].SequenceEqual("PK\x03\x04"u8);
    }

    private Tensor Read(StoredTensor stored)
    {
        Tensor tensor = empty(stored.Shape, stored.Type, CPU).DetachFromDisposeScope();
        _file.Position = _header.Bytes.Length + stored.Begin;
        foreach (Tensor piece in TensorMemory.Pieces(tensor))
            _file.ReadExactly(piece.bytes);
        return tensor;
    }

    private void Verify()
    {
        string stated = _header.Metadata.GetValueOrDefault(ChecksumKey, "");
        int place = stated.Length == BlankChecksum.Length ? _header.Bytes.AsSpan().IndexOf(Encoding.ASCII.GetBytes(stated)) : -1;
        if (place < 0 || Checksum(place) != stated)
            throw new InvalidDataException("its checksum does not match, so it has changed since it was saved");
        // Only now: a version that a flipped bit has raised is damage.
        if (!int.TryParse(_header.Metadata.GetValueOrDefault(VersionKey), NumberStyles.None, CultureInfo.InvariantCulture, out int version) || version < 1)
            throw new InvalidDataException("it states no format version");
        if (version > SnapshotFormat.Version)
            throw new NotSupportedException(Invariant($"{_path} has format {version}, and this TrainLoop reads formats up to {SnapshotFormat.Version}. Update the package."));
    }

    private string Checksum(int place)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(_header.Bytes.AsSpan(..place));
        hash.AppendData(Encoding.ASCII.GetBytes(BlankChecksum));
        hash.AppendData(_header.Bytes.AsSpan(place + BlankChecksum.Length));
        byte[] buffer = new byte[1 << 16];
        _file.Position = _header.Bytes.Length;
        for (int count; (count = _file.Read(buffer)) > 0;)
            hash.AppendData(buffer, 0, count);
        return Convert.ToHexStringLower(hash.GetCurrentHash());
    }
}
