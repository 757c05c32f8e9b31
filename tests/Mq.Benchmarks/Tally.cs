using System.Diagnostics;

namespace Mq.Benchmarks;

/// <summary>Which consumer has handled which message in this run.</summary>
public sealed class Tally(int consumers)
{
    private readonly byte[][] _counts =
    [
        .. Enumerable.Range(0, consumers).Select(_ => new byte[12_000_000 / consumers]),
    ];
    private int _finished;

    /// <summary>The most messages in one run.</summary>
    public int Room => _counts[0].Length;

    public int Consumers => consumers;

    /// <summary>If set, gets the moment at which the last consumer handled each message.</summary>
    public long[]? Ends { get; set; }

    public void Handled(int consumer, int number)
    {
        _counts[consumer][number]++;
        if (consumer < consumers - 1)
            return;
        Ends?[number] = Stopwatch.GetTimestamp();
        Interlocked.Increment(ref _finished);
    }

    public async Task FinishedAsync(int messages)
    {
        for (var clock = Stopwatch.StartNew(); Volatile.Read(ref _finished) < messages; await Task.Delay(1))
        {
            if (clock.Elapsed.TotalMinutes > 2)
                throw new TimeoutException($"Only {_finished} of {messages} messages reached the last consumer.");
        }
    }

    public void CheckAndReset(int messages)
    {
        if (
            _counts.Any(counts =>
                counts.AsSpan(0, messages).ContainsAnyExcept((byte)1)
                || counts.AsSpan(messages).ContainsAnyExcept((byte)0)
            )
        )
            throw new InvalidOperationException("A consumer did not handle each message once.");
        Array.ForEach(_counts, Array.Clear);
        _finished = 0;
    }
}
