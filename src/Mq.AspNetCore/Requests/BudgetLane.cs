namespace Mq.AspNetCore.Requests;

/// <summary>Shares out a number of bytes: a semaphore in which each request has its own weight.</summary>
internal sealed class BudgetLane(int capacity)
{
    /// <summary>Bounds what the waiting requests have read so far.</summary>
    private const int MaxBufferedBytes = 32 << 20;

    private readonly Lock _lock = new();
    private readonly LinkedList<Share> _waiting = [];
    private int _taken;
    private int _buffered;
    private int _overtaken;

    public bool HasWaiters => Volatile.Read(ref _buffered) > 0;

    /// <summary>Joins the line. Returns null if it is too long.</summary>
    /// <param name="bytes">The share that is wanted.</param>
    /// <param name="buffered">What the request holds while it waits; more than zero.</param>
    public Share? Request(int bytes, int buffered)
    {
        var share = new Share(this, Math.Min(bytes, capacity), buffered);
        lock (_lock)
        {
            _waiting.AddLast(share);
            _buffered += buffered;
            GrantWhatFits();
            if (_buffered <= MaxBufferedBytes)
                return share;
        }
        share.Dispose();
        return null;
    }

    private void Return(Share share)
    {
        lock (_lock)
        {
            if (share.Granted.IsCompleted)
                _taken -= share.Bytes;
            else
                Dequeue(share);
            GrantWhatFits();
        }
    }

    private void GrantWhatFits()
    {
        var next = _waiting.First;
        while (next is not null)
        {
            var share = next.Value;
            // Smaller requests pass one that does not fit, but only so far, or it might never get its turn.
            var mayGo = next == _waiting.First || _overtaken < capacity;
            next = next.Next;
            if (!mayGo || _taken + share.Bytes > capacity)
                continue;
            _taken += share.Bytes;
            _overtaken += share.Bytes;
            Dequeue(share);
            share.Grant();
        }
    }

    private void Dequeue(Share share)
    {
        if (share == _waiting.First?.Value)
            _overtaken = 0;
        _waiting.Remove(share);
        _buffered -= share.Buffered;
    }

    /// <summary>A place in the line, and then the bytes. Disposing gives up either.</summary>
    internal sealed class Share(BudgetLane lane, int bytes, int buffered) : IDisposable
    {
        private readonly TaskCompletionSource _granted = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private int _disposed;

        public BudgetLane Lane => lane;

        public int Bytes => bytes;

        public int Buffered => buffered;

        public Task Granted => _granted.Task;

        public void Grant() => _granted.SetResult();

        public void Dispose()
        {
            if (Interlocked.Exchange(ref _disposed, 1) == 0)
                lane.Return(this);
        }
    }
}
