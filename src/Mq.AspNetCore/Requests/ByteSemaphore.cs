namespace Mq.AspNetCore.Requests;

/// <summary>A weighted semaphore: each request reserves its own number of bytes out of a fixed capacity.</summary>
internal sealed class ByteSemaphore(int capacity)
{
    /// <summary>The most that the waiting requests together may have read already.</summary>
    private const int MaxBufferedBytes = 32 << 20;

    private readonly Lock _lock = new();
    private readonly LinkedList<Reservation> _waiting = [];
    private int _grantedBytes;
    private int _bufferedBytes;

    // What has been granted to later requests since the oldest waiting one came to the front.
    private int _overtakingBytes;

    public bool HasWaiters => Volatile.Read(ref _bufferedBytes) > 0;

    /// <summary>Asks for bytes, which are granted now or later. Returns null if too much is waiting already.</summary>
    /// <param name="bytes">How many are wanted.</param>
    /// <param name="bufferedBytes">What the request holds while it waits. It must be more than zero.</param>
    public Reservation? TryReserve(int bytes, int bufferedBytes)
    {
        var reservation = new Reservation(this, Math.Min(bytes, capacity), bufferedBytes);
        lock (_lock)
        {
            _waiting.AddLast(reservation);
            _bufferedBytes += bufferedBytes;
            GrantWhatFits();
            if (_bufferedBytes <= MaxBufferedBytes)
                return reservation;
        }
        reservation.Dispose();
        return null;
    }

    private void Release(Reservation reservation)
    {
        lock (_lock)
        {
            if (reservation.Granted.IsCompleted)
                _grantedBytes -= reservation.Bytes;
            else
                RemoveWaiter(reservation);
            GrantWhatFits();
        }
    }

    private void GrantWhatFits()
    {
        var node = _waiting.First;
        while (node is not null)
        {
            var next = node.Next;
            var reservation = node.Value;
            var fits = _grantedBytes + reservation.Bytes <= capacity;
            // Smaller requests may overtake one that does not fit, but only so far, or it would starve.
            var hasTurn = node == _waiting.First || _overtakingBytes < capacity;
            if (fits && hasTurn)
            {
                _grantedBytes += reservation.Bytes;
                _overtakingBytes += reservation.Bytes;
                RemoveWaiter(reservation);
                reservation.Grant();
            }
            node = next;
        }
    }

    private void RemoveWaiter(Reservation reservation)
    {
        if (reservation == _waiting.First?.Value)
            _overtakingBytes = 0;
        _waiting.Remove(reservation);
        _bufferedBytes -= reservation.BufferedBytes;
    }

    /// <summary>One request's claim to bytes. Disposing it ends its wait or, once granted, releases them.</summary>
    internal sealed class Reservation(ByteSemaphore semaphore, int bytes, int bufferedBytes) : IDisposable
    {
        private readonly TaskCompletionSource _granted = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private bool _disposed;

        public ByteSemaphore Semaphore => semaphore;

        public int Bytes => bytes;

        public int BufferedBytes => bufferedBytes;

        public Task Granted => _granted.Task;

        public void Grant() => _granted.SetResult();

        public void Dispose()
        {
            var wasDisposed = Interlocked.Exchange(ref _disposed, true);
            if (!wasDisposed)
                semaphore.Release(this);
        }
    }
}
