using System.Diagnostics;
using Mq.Host.FileSystem;
using Mq.Host.Formats;
using Mq.Host.Text;

namespace Mq.Host.Sources;

/// <summary>
/// Follows all files that a pattern matches. It works in rounds, in which each file that has changed is read, in
/// <see cref="FileOrder"/>, to where it ended when its turn began. So a busy file cannot starve the others.
/// </summary>
internal sealed class WildcardTail : ISourceTail
{
    private const int MaxOpenFiles = 64;

    // Each file beyond the first few hundred puts the next listing off, which keeps listings to a few percent of a
    // core.
    private const int FilesWithoutDelay = 500;
    private static readonly TimeSpan ScanIntervalForEachFile = TimeSpan.FromMilliseconds(0.3);

    private readonly SourceSettings _settings;
    private readonly BatchLimits _limits;
    private readonly FileLedger _ledger;
    private readonly Action<string> _warn;
    private readonly TrackedFiles _files;

    private readonly Queue<TrackedFile> _round = [];
    private long? _turnEnd;
    private long? _scannedAt;
    private bool _ledgerIsFull;

    // The files that are kept open, the one that was used last at the end.
    private readonly List<TrackedFile> _open = [];

    /// <param name="settings">The format and the timings.</param>
    /// <param name="pattern">The files.</param>
    /// <param name="limits">The size of a batch.</param>
    /// <param name="ledger">What has been committed.</param>
    /// <param name="warn">Is told about what may be repeated, or is read in a way that may not be meant.</param>
    public WildcardTail(
        SourceSettings settings,
        PathPattern pattern,
        BatchLimits limits,
        FileLedger ledger,
        Action<string> warn
    )
    {
        _settings = settings;
        _limits = limits;
        _ledger = ledger;
        _warn = warn;
        _files = new TrackedFiles(settings, pattern, ledger, warn);
    }

    public string? WaitReason { get; private set; }

    public void CheckFiles()
    {
        if (ScanIsDue(TimeSpan.Zero))
            Scan();
    }

    public async Task<SourceBatch?> NextAsync(CancellationToken cancellationToken)
    {
        if (_round.Count > 0 && ScanIsDue(_settings.PollInterval))
            Scan();
        var batch = await ContinueRoundAsync(cancellationToken);
        if (batch is null && ScanIsDue(TimeSpan.Zero))
        {
            BeginRound(Scan());
            batch = await ContinueRoundAsync(cancellationToken);
        }
        if (batch is null)
            WaitReason = FindWaitReason();
        return batch;
    }

    public void Dispose() => _files.Dispose();

    private bool ScanIsDue(TimeSpan minInterval)
    {
        if (_scannedAt is null)
            return true;
        var elapsed = Stopwatch.GetElapsedTime(_scannedAt.Value);
        return elapsed >= minInterval && elapsed >= (_files.All.Count - FilesWithoutDelay) * ScanIntervalForEachFile;
    }

    /// <summary>Returns the files that have something to read, in order.</summary>
    private List<TrackedFile> Scan()
    {
        _files.Scan();
        // The files that come next stay readable, even if they are renamed or deleted before their turn.
        var unread = FileOrder.Sort(_files.All.Where(file => file.CanBeRead));
        foreach (var file in unread.Take(MaxOpenFiles).Reverse())
            TryOpen(file);
        _scannedAt = Stopwatch.GetTimestamp();
        return unread;
    }

    private void BeginRound(List<TrackedFile> unread)
    {
        _ledgerIsFull = false;
        var newFilesWait = false;
        foreach (var file in unread)
        {
            // A new file may turn out to be a copy, or its predecessor may get its last lines. Later ones keep behind
            // it.
            var isNew = file.Checkpoint is null;
            newFilesWait |= isNew && file.Age < _settings.SettleTime;
            if (!isNew || !newFilesWait)
                _round.Enqueue(file);
        }
    }

    private async Task<SourceBatch?> ContinueRoundAsync(CancellationToken cancellationToken)
    {
        while (true)
        {
            if (_ledger.TakeChangedPage() is { } page)
                return new SourceBatch(_settings.Path, [], page.Checkpoint, page.Losses);
            if (!_round.TryPeek(out var file))
                return null;
            if (await ReadAsync(file, cancellationToken) is { } batch)
                return batch;
            _turnEnd = null;
            _round.TryDequeue(out _);
        }
    }

    /// <summary>The file's next batch, or null if its turn is over.</summary>
    private async Task<SourceBatch?> ReadAsync(TrackedFile file, CancellationToken cancellationToken)
    {
        if (!file.CanBeRead || !HasRoomInLedger(file))
            return null;
        if (!TryOpen(file))
        {
            // It has just been renamed. Later files wait until it has been found again.
            _files.LookAgainAt(file);
            EndRound();
            return null;
        }
        _turnEnd ??= file.File!.Length;
        // A file that was read to its very end is asked once more, which shows that nothing is left.
        if (file.Checkpoint?.Offset >= _turnEnd && file.File!.Length > _turnEnd)
            return null;

        try
        {
            var batch = await ReadRecordsAsync(file, cancellationToken);
            if (batch is null)
                return null;
            file.Advance(batch.Checkpoint);
            var checkpoint = _ledger.Set(RememberedFile.Of(file.Name, batch.Checkpoint));
            return new SourceBatch(file.Seen.Path, batch.Records, checkpoint, []);
        }
        catch (IOException e)
        {
            // One bad file must not hold up the others. It is tried again when it changes.
            file.WaitReason = $"it cannot be read: {e.Message}";
            file.NeedsReading = e is not InvalidHeaderException && !file.IsLost;
            file.Dispose();
            return null;
        }
    }

    private async Task<RecordBatch?> ReadRecordsAsync(TrackedFile file, CancellationToken cancellationToken)
    {
        var path = file.Seen.Path;
        var input = new InputContext(_settings.Input, path, _limits.RecordBytes, text => _warn($"{path}: {text}"));
        var reader = file.GetReader(input, _limits);
        if (reader is null)
        {
            file.MarkRewritten();
            EndRound();
            return null;
        }
        var batch = await reader.ReadAsync(cancellationToken);
        if (batch is not null || reader.FileWasRewritten())
            return batch;

        var unfinished = reader.Unfinished;
        var end = EndOf(file);
        batch = reader.TakeUnfinished(end);
        if (batch is not null)
        {
            // With flush-after, the user has asked for this.
            var wasLeft = end == InputEnd.Final && _settings.FlushAfter is null;
            if (wasLeft && unfinished is { Missing: not null } cut)
                input.Warn($"the file was left before line {cut.Line} had {cut.Missing}. It is taken as it is.");
            return batch;
        }

        file.NeedsReading = !reader.HasReadAll;
        file.UnreadBytes = reader.KnownLength - reader.Checkpoint.Offset;
        file.WaitReason = end == InputEnd.ForNow ? null : _settings.Describe(reader.Unfinished);
        // Its content may go on in a later file of this round, which the next scan will show.
        if (file.IsLost)
            EndRound();
        return null;
    }

    /// <summary>A file is finished once it is gone, or another was created after its last write.</summary>
    private InputEnd EndOf(TrackedFile file)
    {
        if (file.HasBeenLostFor(_settings.SettleTime) && file.Reader!.QuietTime >= _settings.SettleTime)
            return InputEnd.Final;
        var quiet = file.File!.Length == file.Seen.Length ? file.QuietTime : TimeSpan.MinValue;
        if (quiet < _settings.SettleTime || file.IsLost)
            return _settings.EndAfter(quiet);
        var isSuperseded = _files.All.Any(other => other != file && other.Born >= file.Seen.Modified);
        return isSuperseded ? InputEnd.Final : _settings.EndAfter(quiet);
    }

    private void EndRound()
    {
        _round.Clear();
        _scannedAt = null;
    }

    private bool HasRoomInLedger(TrackedFile file)
    {
        if (file.Checkpoint is not null || _ledger.Count < FileLedger.MaxFiles)
            return true;
        // The pages that this changes are committed first, and the file is read in the next round.
        if (!_ledgerIsFull && _files.ForgetFilesOutsidePattern())
            EndRound();
        else
            _ledgerIsFull = true;
        return false;
    }

    private bool TryOpen(TrackedFile file)
    {
        if (!file.TryOpen())
            return false;
        _open.Remove(file);
        _open.Add(file);
        if (_open.Count > MaxOpenFiles)
        {
            // Files that are gone, or still to be read, need their handles most.
            var leastNeeded = _open.SkipLast(1).MinBy(other => (other.CanBeRead, other.IsLost))!;
            _open.Remove(leastNeeded);
            leastNeeded.Dispose();
        }
        return true;
    }

    private string? FindWaitReason()
    {
        if (_ledgerIsFull)
            return $"new files wait, because Mq remembers at most {FileLedger.MaxFiles} that are still there. Delete "
                + "old files that have been read, or move them to another folder.";
        var waiting = _files.All.FirstOrDefault(file => file.WaitReason is not null);
        if (waiting is not null)
            return $"{waiting.Name}: {waiting.WaitReason}";
        return _files.Fault ?? (_files.All.Count == 0 ? "no file with content matches; waiting for one." : null);
    }
}
