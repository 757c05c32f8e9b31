using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace Mq.Storage;

/// <summary>The fixed start of a commit. docs/storage.md describes the format.</summary>
/// <param name="Sequence">Its place in the partition's journal, from 1.</param>
/// <param name="Time">The queue's clock when the commit was made.</param>
/// <param name="Skew">What to add to that clock to get the time of day.</param>
/// <param name="Latest">
/// The latest time of day of this commit and all before it. It never falls, so it can be searched.
/// </param>
internal readonly record struct CommitHeader(long Sequence, long Time, long Skew, long Latest)
{
    public const int Size = 37;

    private const int FormatOffset = 0;
    private const int ChecksumOffset = 1;
    private const int SequenceOffset = 5;
    private const int TimeOffset = 13;
    private const int SkewOffset = 21;
    private const int LatestOffset = 29;

    public CommitHeader Next(long time, long skew) => new(Sequence + 1, time, skew, Math.Max(Latest, time + skew));

    /// <summary>Fills in the header, with its checksum, of a commit whose records are written.</summary>
    public void Seal(Span<byte> commit)
    {
        commit[FormatOffset] = StoredFormat.Current;
        BinaryPrimitives.WriteInt64LittleEndian(commit[SequenceOffset..], Sequence);
        BinaryPrimitives.WriteInt64LittleEndian(commit[TimeOffset..], Time);
        BinaryPrimitives.WriteInt64LittleEndian(commit[SkewOffset..], Skew);
        BinaryPrimitives.WriteInt64LittleEndian(commit[LatestOffset..], Latest);
        BinaryPrimitives.WriteUInt32LittleEndian(commit[ChecksumOffset..], ComputeChecksum(commit));
    }

    /// <exception cref="InvalidDataException">The commit is not whole, or not the one expected.</exception>
    public static CommitHeader Read(ReadOnlySpan<byte> commit, long sequence)
    {
        if (commit.Length < Size || StoredChecksum(commit) != ComputeChecksum(commit))
            throw new InvalidDataException($"commit {sequence} fails its checksum");
        if (!StoredFormat.CanRead(commit[FormatOffset]))
            throw StoredFormat.Refusal($"commit {sequence}", commit[FormatOffset]);
        var header = new CommitHeader(
            SequenceOf(commit),
            BinaryPrimitives.ReadInt64LittleEndian(commit[TimeOffset..]),
            BinaryPrimitives.ReadInt64LittleEndian(commit[SkewOffset..]),
            BinaryPrimitives.ReadInt64LittleEndian(commit[LatestOffset..])
        );
        if (header.Sequence != sequence)
            throw new InvalidDataException($"commit {header.Sequence} stands in the place of commit {sequence}");
        return header;
    }

    public static long SequenceOf(ReadOnlySpan<byte> commit) =>
        BinaryPrimitives.ReadInt64LittleEndian(commit[SequenceOffset..]);

    private static uint StoredChecksum(ReadOnlySpan<byte> commit) =>
        BinaryPrimitives.ReadUInt32LittleEndian(commit[ChecksumOffset..]);

    /// <summary>The CRC-32C of everything that follows the checksum.</summary>
    private static uint ComputeChecksum(ReadOnlySpan<byte> commit)
    {
        var covered = commit[SequenceOffset..];
        var words = MemoryMarshal.Cast<byte, ulong>(covered);
        var crc = uint.MaxValue;
        foreach (var word in words)
        {
            var littleEndian = BitConverter.IsLittleEndian ? word : BinaryPrimitives.ReverseEndianness(word);
            crc = BitOperations.Crc32C(crc, littleEndian);
        }
        foreach (var leftover in covered[(words.Length * sizeof(ulong))..])
            crc = BitOperations.Crc32C(crc, leftover);
        return ~crc;
    }
}
