using Mq.Host.Text;

namespace Mq.Host.Cli.Files;

/// <summary>
/// Holds the lines that have been read and not yet accepted, and reads ahead no further than one batch.
/// </summary>
/// <param name="reader">The input.</param>
/// <param name="firstLine">Earlier lines are skipped.</param>
/// <param name="isPipe">The input is a pipe, whose writer may pause.</param>
internal sealed class LineBuffer(LineReader reader, long firstLine, bool isPipe)
{
    // How long a batch waits in all for more lines from a pipe.
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(50);

    private readonly IAsyncEnumerator<Line> _input = reader.ReadAllAsync().GetAsyncEnumerator();
    private readonly List<Line> _lines = [];

    // A read that a pause has left unfinished is taken up by the next fill.
    private Task<Line?>? _pendingRead;
    private bool _ended;

    public IReadOnlyList<Line> Lines => _lines;

    /// <summary>The size of <see cref="Lines"/>.</summary>
    public long Bytes { get; private set; }

    /// <summary>Why the line after <see cref="Lines"/> cannot be sent. Nothing is read past it.</summary>
    public string? Problem { get; private set; }

    /// <summary>
    /// Reads until so many lines or bytes are held, or the input ends. With <paramref name="stopOnPause"/>, what a
    /// slow writer has written is returned now, and not when the buffer is full.
    /// </summary>
    public async Task FillAsync(int maxLines, long maxBytes, bool stopOnPause, CancellationToken cancellation)
    {
        Task? linger = null;
        while (!_ended && _lines.Count < maxLines && Bytes < maxBytes)
        {
            _pendingRead ??= ReadLineAsync();
            var hasPaused = isPipe && !_pendingRead.IsCompleted;
            if (stopOnPause && hasPaused && _lines.Count > 0)
            {
                linger ??= Task.Delay(Linger, cancellation);
                var first = await Task.WhenAny(_pendingRead, linger);
                if (first == linger)
                    return;
            }

            var line = await _pendingRead.WaitAsync(cancellation);
            _pendingRead = null;
            if (line is null)
                _ended = true;
            else if (line.Value.Number >= firstLine)
                Add(line.Value);
        }
    }

    public void RemoveFirst(int count)
    {
        Bytes -= _lines.Take(count).Sum(line => (long)line.Body.Length);
        _lines.RemoveRange(0, count);
    }

    private void Add(Line line)
    {
        if (line.Problem is not null)
        {
            Problem = line.Problem;
            _ended = true;
            return;
        }
        _lines.Add(line);
        Bytes += line.Body.Length;
    }

    private async Task<Line?> ReadLineAsync()
    {
        var hasLine = await _input.MoveNextAsync();
        return hasLine ? _input.Current : null;
    }
}
