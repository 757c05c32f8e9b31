using Mq.Host.Text;

namespace Mq.Host.Cli.Files;

/// <summary>Holds the lines that have been read and not yet accepted, and reads ahead no further than one batch.</summary>
/// <param name="reader">The input.</param>
/// <param name="firstLine">Earlier lines are passed over.</param>
/// <param name="mayPause">The input is a pipe, whose writer may be slow.</param>
internal sealed class LineFeed(LineReader reader, long firstLine, bool mayPause)
{
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(50);

    private readonly IAsyncEnumerator<Line> _lines = reader.ReadAllAsync().GetAsyncEnumerator();
    private readonly List<Line> _held = [];
    private Task<Line?>? _reading;
    private long _bytes;
    private bool _ended;

    public IReadOnlyList<Line> Held => _held;

    /// <summary>Why the line behind those held cannot be sent. Nothing is read past it.</summary>
    public string? Problem { get; private set; }

    /// <summary>Reads until so many lines or bytes are held, or the input ends or, unless <paramref name="patient"/>, pauses.</summary>
    public async Task FillAsync(int lines, long bytes, bool patient, CancellationToken cancellation)
    {
        Task? linger = null;
        while (!_ended && _held.Count < lines && _bytes < bytes)
        {
            _reading ??= ReadAsync();
            // What a slow writer has written goes out now, not when a batch is full.
            if (
                mayPause
                && !patient
                && _held.Count > 0
                && !_reading.IsCompleted
                && await Task.WhenAny(_reading, linger ??= Task.Delay(Linger, cancellation)) != _reading
            )
                return;
            var next = await _reading.WaitAsync(cancellation);
            _reading = null;
            if (next is { } line && line.Number >= firstLine)
                Hold(line);
            _ended = next is null || Problem is not null;
        }
    }

    public void Release(int count)
    {
        _bytes -= _held.Take(count).Sum(line => (long)line.Body.Length);
        _held.RemoveRange(0, count);
    }

    private void Hold(Line line)
    {
        Problem = line.Problem;
        if (Problem is not null)
            return;
        _held.Add(line);
        _bytes += line.Body.Length;
    }

    private async Task<Line?> ReadAsync() => await _lines.MoveNextAsync() ? _lines.Current : null;
}
