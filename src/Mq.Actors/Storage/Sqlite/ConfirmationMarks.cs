using System.Buffers.Binary;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace Mq.Storage;

/// <summary>
/// Each journal's last confirmed commit, in a small file beside the database. SQLite drops a damaged end of its
/// write-ahead log without a word; this is how a start notices. It is never flushed, so it can only lag.
/// </summary>
internal sealed class ConfirmationMarks : IDisposable
{
    // A slot is the store's identity, the sequence number, its complement, and the persistence id.
    private const int SlotSize = 128;
    private const int NameAt = 24;

    private readonly Dictionary<string, (int Slot, long Sequence)> _marks = [];
    private readonly SafeFileHandle _file;
    private readonly long _identity;
    private int _slots;

    public ConfirmationMarks(string path, long identity)
    {
        (_file, _identity) = (
            File.OpenHandle(path, FileMode.OpenOrCreate, FileAccess.ReadWrite, FileShare.ReadWrite),
            identity
        );
        Span<byte> slot = stackalloc byte[SlotSize];
        for (; RandomAccess.Read(_file, slot, (long)_slots * SlotSize) == SlotSize; _slots++)
        {
            var sequence = BinaryPrimitives.ReadInt64LittleEndian(slot[8..]);
            var ours =
                BinaryPrimitives.ReadInt64LittleEndian(slot) == identity
                && BinaryPrimitives.ReadInt64LittleEndian(slot[16..]) == ~sequence;
            _marks[Encoding.ASCII.GetString(slot[NameAt..].TrimEnd((byte)0))] = (_slots, ours ? sequence : 0);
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
        BinaryPrimitives.WriteInt64LittleEndian(slot, _identity);
        BinaryPrimitives.WriteInt64LittleEndian(slot[8..], sequence);
        BinaryPrimitives.WriteInt64LittleEndian(slot[16..], ~sequence);
        Encoding.ASCII.GetBytes(journal, slot[NameAt..]);
        lock (_marks)
        {
            var mark = _marks[journal] = (_marks.TryGetValue(journal, out var known) ? known.Slot : _slots++, sequence);
            RandomAccess.Write(_file, slot, (long)mark.Item1 * SlotSize);
        }
    }

    public void Dispose() => _file.Dispose();
}
