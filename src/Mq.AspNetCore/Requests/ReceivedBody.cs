using System.Buffers;
using Mq.Storage;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// Collects a request's body as it arrives. While its length is unknown it goes into small blocks, since an array that
/// grows would take several times the body's size, and leave large garbage that the heap is slow to use again.
/// </summary>
internal sealed class ReceivedBody : IDisposable
{
    // Below the size from which an array goes to the large object heap.
    private const int BlockBytes = 64 << 10;

    // All but the last are full.
    private readonly List<byte[]> _blocks = [];
    private int _capacity;

    public int Length { get; private set; }

    public void Append(in ReadOnlySequence<byte> bytes)
    {
        var rest = bytes;
        while (!rest.IsEmpty)
        {
            if (Length == _capacity)
                Add(BufferPool.Rent(BlockBytes));
            var room = _capacity - Length;
            var count = (int)Math.Min(room, rest.Length);
            rest.Slice(0, count).CopyTo(_blocks[^1].AsSpan(^room));
            rest = rest.Slice(count);
            Length += count;
        }
    }

    /// <summary>Moves the body into one array, with room for <paramref name="length"/> bytes in all.</summary>
    public void Expect(int length)
    {
        if (_blocks.Count == 1 && _capacity >= length)
            return;
        var whole = BufferPool.Rent(length);
        var copied = 0;
        foreach (var block in _blocks)
        {
            var count = Math.Min(block.Length, Length - copied);
            block.AsSpan(0, count).CopyTo(whole.AsSpan(copied));
            copied += count;
        }
        ReturnBlocks();
        Add(whole);
    }

    /// <summary>The body in one piece. It is valid until this is disposed.</summary>
    public ReadOnlySpan<byte> Join()
    {
        Expect(Length);
        return _blocks[0].AsSpan(0, Length);
    }

    public void Dispose() => ReturnBlocks();

    private void Add(byte[] block)
    {
        _blocks.Add(block);
        _capacity += block.Length;
    }

    private void ReturnBlocks()
    {
        _blocks.ForEach(BufferPool.Return);
        _blocks.Clear();
        _capacity = 0;
    }
}
