namespace Mq.Storage;

/// <summary>
/// Holds the bytes of one page of commits after another. Without it, a long read would fill the large object heap, and
/// collecting that holds publishes up. A commit that is read into it is valid only until the next page.
/// </summary>
internal sealed class PageBuffer : IDisposable
{
    // A page, and the commit that takes it over its size.
    private const int Capacity = 6 << 20;

    private static PageBuffer? _spare;

    private readonly byte[] _bytes = GC.AllocateUninitializedArray<byte>(Capacity);
    private int _used;

    private PageBuffer() { }

    public static PageBuffer Borrow() => Interlocked.Exchange(ref _spare, null) ?? new PageBuffer();

    public void BeginPage() => _used = 0;

    public ArraySegment<byte> Take(int length)
    {
        if (length > Capacity - _used)
            return new byte[length];
        var taken = new ArraySegment<byte>(_bytes, _used, length);
        _used += length;
        return taken;
    }

    public void Dispose() => _spare = this;
}
