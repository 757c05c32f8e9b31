using System.Diagnostics;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>Follows a path from a bookmark on, through rotation, truncation, deletion and editors' saves.</summary>
/// <param name="settings">The path and the timings.</param>
/// <param name="limits">The size of a batch.</param>
/// <param name="start">The committed place; null reads the file from its start.</param>
/// <param name="warn">Told of lines that were or may have been lost or repeated.</param>
internal sealed class FileTail(SourceSettings settings, BatchLimits limits, FileCheckpoint? start, Action<string> warn)
    : IDisposable
{
    private readonly RotationTracker _rotations = new(settings.Path);
    private FileCheckpoint? _place = start;
    private LineBatchReader? _reading;

    // Since when the open file has differed from what was read, its successor has, and the path has had no file.
    private long? _disturbed;
    private long? _mismatched;
    private long? _missing;

    /// <summary>Why nothing is being read, if the reason is not simply that there is nothing.</summary>
    public string? Waiting { get; private set; }

    /// <summary>Looks at the path without reading. Call it while a batch waits for room.</summary>
    public void Watch()
    {
        _rotations.Notice(_reading?.File);
        _missing = File.Exists(settings.Path) ? null : _missing ?? Stopwatch.GetTimestamp();
        if (_reading is not null && _reading.IsIn(_reading.File))
            _place = _place! with { Length = _reading.File.Length };
    }

    /// <summary>The next batch, which the caller must commit before it asks again; null if there is none for now.</summary>
    public async Task<LineBatch?> NextAsync(CancellationToken cancellationToken)
    {
        Waiting = null;
        Watch();
        if (_reading is not { } reading || !reading.IsIn(reading.File))
            return Relocate();
        _disturbed = null;
        var flush = reading.WaitingLine is not null && reading.Quiet >= settings.FlushAfter;
        var batch = await reading.ReadAsync(flush, cancellationToken);
        if (batch is null && reading.IsIn(reading.File))
            batch = await AtEndAsync(reading, cancellationToken);
        _place = batch?.Checkpoint ?? _place;
        return batch;
    }

    public void Dispose()
    {
        Close();
        _rotations.Dispose();
    }

    private async Task<LineBatch?> AtEndAsync(LineBatchReader reading, CancellationToken cancellationToken)
    {
        // A writer goes on with a rotated file until it is told to reopen, so that is left only when quiet and succeeded.
        if (reading.Quiet < settings.Settle)
            return null;
        if (!_rotations.HasLater)
        {
            Waiting =
                reading.WaitingLine is { } line
                    ? $"line {line} is waiting for its newline{(settings.FlushAfter is null ? ". End the line, or set source.flush-after." : ", or for source.flush-after.")}"
                : _missing is null ? null
                : "the file does not exist; waiting for it.";
            return HasSettled(_missing) && !_place!.Ended && reading.WaitingLine is null && !WasRenamed(_place)
                ? new LineBatch([], _place with { Ended = true })
                : null;
        }
        var place = _place!;
        var later = _rotations.FirstLater!;
        var replaced = !place.Ended && !WasRenamed(place);
        if (replaced && (place.Offset > 0 ? place.Fits(later) : reading.IsIn(later)))
            return Begin(_rotations.TakeFirstLater()!, place.ToPosition());
        // The editor may not have finished writing it.
        if (replaced && !HasSettled(_mismatched ??= Stopwatch.GetTimestamp()))
            return null;
        if (
            reading.WaitingLine is { } unfinished
            && await reading.ReadAsync(withUnfinished: true, cancellationToken) is { } last
        )
        {
            warn($"the file was replaced before line {unfinished} had its newline. The line is sent as it is.");
            return last;
        }
        if (replaced && place.Offset > 0)
            warn("the file was replaced by one that begins differently, which is read from its first line.");
        return Begin(_rotations.TakeNext(place)!, default);
    }

    // Finds the place again: at the start, and after the file was changed under the reading.
    private LineBatch? Relocate()
    {
        if (_place is not { } place)
            return BeginNext();
        var atPath = _reading?.File ?? _rotations.FirstLater;
        if (atPath?.Identity == place.File && place.Fits(atPath))
            return Begin(_reading?.File ?? _rotations.TakeFirstLater()!, place.ToPosition());
        if (place.Ended)
            return BeginNext();
        if (_reading is null && _rotations.FindRenamed(place.File, place.Offset) is { } renamed)
        {
            if (place.Fits(renamed))
                return Begin(renamed, place.ToPosition());
            renamed.Dispose();
        }
        if (place.Offset > 0 && _rotations.FirstLater is { } saved && place.Fits(saved))
            return Begin(_rotations.TakeFirstLater()!, place.ToPosition());

        // An editor that saves in place empties the file for a moment.
        if (!HasSettled(_disturbed ??= Stopwatch.GetTimestamp()))
            return null;
        var copy = _rotations.FindCopy(place);
        if (copy is null && place.Length > 0)
        {
            var unread = place.Length - place.Offset;
            warn(
                $"the file was truncated, rewritten or removed after line {place.Lines}; what takes its place is read from the first line. "
                    + (
                        unread > 0
                            ? $"At least {unread} bytes that had not been read are lost."
                            : "Lines added just before that, if any, are lost."
                    )
            );
        }
        Close();
        _rotations.Notice(null);
        if (copy is not null)
            return Begin(copy, place.ToPosition());
        _place = place with { Ended = true };
        return BeginNext() ?? new LineBatch([], _place);
    }

    private LineBatch? BeginNext()
    {
        Close();
        if ((_place is null ? _rotations.TakeFirstLater() : _rotations.TakeNext(_place)) is { } next)
            return Begin(next, default);
        Waiting = "the file does not exist; waiting for it.";
        return null;
    }

    // The move is committed too, so that a restart looks for the right file.
    private LineBatch Begin(SourceFile file, LinePosition position)
    {
        if (_reading?.File != file)
            _reading?.File.Dispose();
        _reading = new LineBatchReader(file, position, settings, limits);
        _disturbed = _mismatched = null;
        return new LineBatch([], _place = _reading.Checkpoint);
    }

    private void Close()
    {
        _reading?.File.Dispose();
        _reading = null;
    }

    private bool WasRenamed(FileCheckpoint place)
    {
        using var renamed = _rotations.FindRenamed(place.File, place.Offset);
        return renamed is not null;
    }

    private bool HasSettled(long? since) => since is { } then && Stopwatch.GetElapsedTime(then) >= settings.Settle;
}
