using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace Mq.Storage;

/// <summary>The fixed start of a commit. docs/storage.md describes the format.</summary>
/// <param name="Sequence">Its place in the partition's journal, from 1.</param>
/// <param name="Time">The queue's clock when it was cut.</param>
/// <param name="Skew">What to add to that clock to get the time of day.</param>
/// <param name="Latest">The latest time of day of this commit and all before it. It never falls, so it can be searched.</param>
internal readonly record struct CommitHeader(long Sequence, long Time, long Skew, long Latest)
{
    public const int Size = 37;

    private const int Checked = 5;

    public CommitHeader Next(long time, long skew) => new(Sequence + 1, time, skew, Math.Max(Latest, time + skew));

    /// <summary>Fills in the header of a commit whose records are written.</summary>
    public void Seal(Span<byte> commit)
    {
        commit[0] = StoredFormat.Current;
        BinaryPrimitives.WriteInt64LittleEndian(commit[5..], Sequence);
        BinaryPrimitives.WriteInt64LittleEndian(commit[13..], Time);
        BinaryPrimitives.WriteInt64LittleEndian(commit[21..], Skew);
        BinaryPrimitives.WriteInt64LittleEndian(commit[29..], Latest);
        BinaryPrimitives.WriteUInt32LittleEndian(commit[1..], Crc32C(commit[Checked..]));
    }

    /// <exception cref="InvalidDataException">The commit is not whole, or not the one expected.</exception>
    public static CommitHeader Read(ReadOnlySpan<byte> commit, long sequence)
    {
        if (commit.Length < Size || BinaryPrimitives.ReadUInt32LittleEndian(commit[1..]) != Crc32C(commit[Checked..]))
            throw new InvalidDataException($"commit {sequence} fails its checksum");
        if (!StoredFormat.CanRead(commit[0]))
            throw StoredFormat.Refusal($"commit {sequence}", commit[0]);
        var header = new CommitHeader(
            SequenceOf(commit),
            BinaryPrimitives.ReadInt64LittleEndian(commit[13..]),
            BinaryPrimitives.ReadInt64LittleEndian(commit[21..]),
            BinaryPrimitives.ReadInt64LittleEndian(commit[29..])
        );
        return header.Sequence == sequence
            ? header
            : throw new InvalidDataException($"commit {header.Sequence} stands in the place of commit {sequence}");
    }

    public static long SequenceOf(ReadOnlySpan<byte> commit) => BinaryPrimitives.ReadInt64LittleEndian(commit[5..]);

    private static uint Crc32C(ReadOnlySpan<byte> bytes)
    {
        var crc = uint.MaxValue;
        foreach (var word in MemoryMarshal.Cast<byte, ulong>(bytes))
            crc = BitOperations.Crc32C(
                crc,
                BitConverter.IsLittleEndian ? word : BinaryPrimitives.ReverseEndianness(word)
            );
        foreach (var rest in bytes[(bytes.Length & ~7)..])
            crc = BitOperations.Crc32C(crc, rest);
        return ~crc;
    }
}

/// <summary>One journal event: a header and the records of one group commit.</summary>
internal sealed record Commit(long Sequence, byte[] Bytes);
