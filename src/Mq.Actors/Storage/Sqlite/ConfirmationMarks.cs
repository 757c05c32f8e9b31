using System.Buffers.Binary;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Mq.Storage;

/// <summary>
/// Each journal's last confirmed commit, in a small file beside the database. SQLite silently drops a damaged end of
/// its write-ahead log, and this is how a start notices. The file is never flushed, so it can only lag.
/// </summary>
internal sealed class ConfirmationMarks : IDisposable
{
    // Each journal has one slot in the file. The complement of the sequence number shows that the slot is whole.
    private const int SlotSize = 128;
    private const int StoreIdOffset = 0;
    private const int SequenceOffset = 8;
    private const int ComplementOffset = 16;
    private const int JournalIdOffset = 24;

    private readonly Dictionary<string, (int SlotIndex, long Sequence)> _marks = [];
    private readonly SafeFileHandle _file;
    private readonly long _storeId;
    private int _slotCount;

    public ConfirmationMarks(string path, long storeId)
    {
        _file = File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.ReadWrite);
        _storeId = storeId;
        Span<byte> slot = stackalloc byte[SlotSize];
        while (RandomAccess.Read(_file, slot, OffsetOf(_slotCount)) == SlotSize)
        {
            var journal = Encoding.ASCII.GetString(slot[JournalIdOffset..].TrimEnd((byte)0));
            _marks[journal] = (_slotCount, SequenceIn(slot));
            _slotCount++;
        }
    }

    public long Read(string journal)
    {
        lock (_marks)
            return _marks.GetValueOrDefault(journal).Sequence;
    }

    public void Write(string journal, long sequence)
    {
        Span<byte> slot = stackalloc byte[SlotSize];
        BinaryPrimitives.WriteInt64LittleEndian(slot[StoreIdOffset..], _storeId);
        BinaryPrimitives.WriteInt64LittleEndian(slot[SequenceOffset..], sequence);
        BinaryPrimitives.WriteInt64LittleEndian(slot[ComplementOffset..], ~sequence);
        Encoding.ASCII.GetBytes(journal, slot[JournalIdOffset..]);
        lock (_marks)
        {
            if (!_marks.TryGetValue(journal, out var mark))
            {
                mark.SlotIndex = _slotCount;
                _slotCount++;
            }
            _marks[journal] = (mark.SlotIndex, sequence);
            RandomAccess.Write(_file, slot, OffsetOf(mark.SlotIndex));
        }
    }

    public void Dispose() => _file.Dispose();

    private static long OffsetOf(int slotIndex) => (long)slotIndex * SlotSize;

    /// <summary>The slot's sequence number, or zero if the slot is damaged or belongs to another store.</summary>
    private long SequenceIn(ReadOnlySpan<byte> slot)
    {
        var storeId = BinaryPrimitives.ReadInt64LittleEndian(slot[StoreIdOffset..]);
        var sequence = BinaryPrimitives.ReadInt64LittleEndian(slot[SequenceOffset..]);
        var complement = BinaryPrimitives.ReadInt64LittleEndian(slot[ComplementOffset..]);
        return storeId == _storeId && complement == ~sequence ? sequence : 0;
    }
}
