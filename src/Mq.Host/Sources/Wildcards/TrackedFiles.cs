using Mq.Host.FileSystem;

namespace Mq.Host.Sources;

/// <summary>Keeps up with a wildcard's files as they come, go, and are renamed, copied or replaced.</summary>
internal sealed class TrackedFiles : IDisposable
{
    private readonly SourceSettings _settings;
    private readonly PathPattern _pattern;
    private readonly FileLedger _ledger;
    private readonly Action<string> _warn;
    private readonly FileLister _lister;
    private readonly RotatedMatches _rotated;
    private readonly UnseenFiles _unseen;
    private readonly Dictionary<string, TrackedFile> _files = [];
    private bool _hasScanned;

    public TrackedFiles(SourceSettings settings, PathPattern pattern, FileLedger ledger, Action<string> warn)
    {
        _settings = settings;
        _pattern = pattern;
        _ledger = ledger;
        _warn = warn;
        _lister = new FileLister(pattern, wantsBackups: FileNames.IsBackup(settings.Path));
        _rotated = new RotatedMatches(pattern);
        _unseen = new UnseenFiles(pattern, _rotated, _lister, ledger);
        foreach (var stored in ledger.Files)
        {
            // No file has a negative length, so the first listing counts as a change and has the content checked.
            var listed = new ListedFile(Path.Combine(pattern.Root, stored.Name), stored.File, Length: -1, default);
            _files[stored.File] = new TrackedFile(pattern.Root, listed)
            {
                Checkpoint = stored.ToCheckpoint(),
                UnreadBytes = stored.UnreadBytes,
            };
        }
        _unseen.ReportCompressed();
    }

    public IReadOnlyCollection<TrackedFile> All => _files.Values;

    /// <inheritdoc cref="FileLister.Fault"/>
    public string? Fault => _lister.Fault;

    /// <summary>Lists the files, and works out what has become of those that were known.</summary>
    public void Scan()
    {
        var pathsBefore = _files.Values.Where(file => !file.IsLost).ToDictionary(file => file, file => file.Seen.Path);
        var unlisted = _files.Values.ToHashSet();
        // A file that has two matching names, through a link, is one file.
        foreach (var listed in _lister.ListMatching().DistinctBy(file => file.Identity))
        {
            if (_files.TryGetValue(listed.Identity, out var file))
            {
                unlisted.Remove(file);
                file.IsOutsidePattern = false;
                file.Update(listed);
            }
            else if (!_rotated.IsCopyOfLog(listed.Path))
            {
                _files[listed.Identity] = new TrackedFile(_pattern.Root, listed);
            }
        }

        var rotated = new Lazy<List<ListedFile>>(_unseen.ListRotated);
        var others = new Lazy<List<ListedFile>>(() => [.. _lister.ListOthers(), .. rotated.Value]);
        FindRenamed(unlisted, others);
        // Looking for rotated files takes time, and a rotation always adds, renames or removes a file.
        var anyHasMoved = _files.Values.Any(file =>
            file.IsLost || pathsBefore.GetValueOrDefault(file) != file.Seen.Path
        );
        if (anyHasMoved || !_hasScanned)
            AddUnseen(rotated.Value);
        _hasScanned = true;

        var newFiles = _files.Values.Where(IsNew).ToLookup(file => RememberedFile.Shorten(file.Name));
        foreach (var lost in _files.Values.Where(file => file.IsLost).ToList())
        {
            if (!TryHandOver(lost, newFiles, others) && !lost.CanBeRead && lost.HasBeenLostFor(_settings.SettleTime))
                GiveUp(lost);
        }
    }

    /// <inheritdoc cref="FileLister.LookAgainAt"/>
    public void LookAgainAt(TrackedFile file) => _lister.LookAgainAt(file.Seen.Path);

    /// <summary>
    /// Forgets the files that were read and renamed to something else, and returns whether there were any.
    /// </summary>
    public bool ForgetFilesOutsidePattern()
    {
        var finished = _files.Values.Where(file => file.IsOutsidePattern && !file.NeedsReading).ToList();
        foreach (var file in finished)
        {
            _ledger.RotatedSince = Math.Max(_ledger.RotatedSince, RememberedFile.SecondsOf(file.Seen.Modified) + 1);
            Forget(file, loss: null);
        }
        return finished.Count > 0;
    }

    public void Dispose()
    {
        foreach (var file in _files.Values)
            file.Dispose();
    }

    private static bool IsNew(TrackedFile file) => file.Checkpoint is null && !file.IsLost;

    private void AddUnseen(List<ListedFile> rotated)
    {
        foreach (var listed in _unseen.SelectUnread(rotated, _files))
            _files.TryAdd(listed.Identity, new TrackedFile(_pattern.Root, listed) { IsOutsidePattern = true });
    }

    // A rotated file may have unread lines, or get more, under a name that the pattern does not match.
    private void FindRenamed(HashSet<TrackedFile> unlisted, Lazy<List<ListedFile>> others)
    {
        ILookup<string, ListedFile>? othersByIdentity = null;
        foreach (var file in unlisted)
        {
            var listed = file.IsOutsidePattern ? _lister.Find(file.Seen.Path) : null;
            if (listed?.Identity != file.Identity)
            {
                othersByIdentity ??= others.Value.ToLookup(other => other.Identity);
                listed = othersByIdentity[file.Identity].FirstOrDefault();
            }
            if (listed is null)
            {
                file.MarkMissing();
                continue;
            }
            file.IsOutsidePattern = true;
            file.Update(listed);
        }
    }

    /// <summary>
    /// Goes on in another file that has a lost file's content: one of the same name, as an editor or a move of the
    /// whole folder leaves, or the copy that was made before the file was truncated.
    /// </summary>
    private bool TryHandOver(TrackedFile lost, ILookup<string, TrackedFile> newFiles, Lazy<List<ListedFile>> others)
    {
        // What is still open is read to its end first, since the other file may differ from it further on.
        var isBeingRead = lost.CanBeRead && lost.Reader?.Unfinished is null;
        if (lost.Checkpoint is null || isBeingRead)
            return false;
        var candidates = newFiles[RememberedFile.Shorten(lost.Name)].Select(file => file.Seen);
        if (lost.IsRewritten || IsEmptyFile(lost.Seen.Path))
        {
            var stem = FileNames.Stem(lost.Name);
            var all = newFiles.SelectMany(files => files).Select(file => file.Seen).Concat(others.Value);
            candidates = all.Where(file => Path.GetFileName(file.Path).Contains(stem, StringComparison.Ordinal));
        }
        var unread = candidates.Where(file => _files.GetValueOrDefault(file.Identity)?.Checkpoint is null).ToList();
        if (unread.Find(file => lost.IsContinuedAt(file.Path)) is { } heir)
        {
            HandOver(lost, heir, lost.Checkpoint with { File = heir.Identity });
            return true;
        }
        // Lines that were written between the copying and the truncation may have been read, and are not in the copy.
        foreach (var copy in unread.Where(file => _rotated.LogOf(file.Path) == lost.Seen.Path))
        {
            if (lost.EndOfShorterCopy(copy.Path) is not { } end || end.File != copy.Identity)
                continue;
            if (lost.UnreadBytes > 0)
                _ledger.Report(DescribeLoss(lost));
            HandOver(lost, copy, end);
            return true;
        }
        return false;
    }

    private void HandOver(TrackedFile lost, ListedFile heir, FileCheckpoint checkpoint)
    {
        Remove(lost);
        if (!_files.TryGetValue(heir.Identity, out var successor))
            successor = _files[heir.Identity] = new TrackedFile(_pattern.Root, heir) { IsOutsidePattern = true };
        successor.Dispose();
        successor.Checkpoint = checkpoint;
        successor.UnreadBytes = heir.Length - checkpoint.Offset;
        _ledger.Replace(lost.Identity, RememberedFile.Of(successor.Name, checkpoint));
    }

    private static bool IsEmptyFile(string path) => new FileInfo(path) is { Exists: true, Length: 0 };

    private void GiveUp(TrackedFile lost)
    {
        var path = lost.Seen.Path;
        // A rotated file's name goes to the next one at each rotation.
        var wasReplaced = !lost.IsOutsidePattern && File.Exists(path) && _rotated.LogOf(path) is null;
        var mayHaveGrownUnseen = wasReplaced && !lost.WasSeenIntact;
        if (lost.UnreadBytes > 0 || mayHaveGrownUnseen)
        {
            Forget(lost, DescribeLoss(lost));
            return;
        }
        if (wasReplaced && lost.Checkpoint is not null && !IsEmptyFile(path))
            _warn($"{path}: the file was replaced by one that begins differently, which is read from its first line.");
        Forget(lost, loss: null);
    }

    private static string DescribeLoss(TrackedFile lost) =>
        $"{lost.Seen.Path}: the file was truncated, rewritten or removed after line {lost.Checkpoint?.Lines ?? 0}. "
        + FileCheckpoint.DescribeUnread(lost.UnreadBytes);

    private void Forget(TrackedFile file, string? loss)
    {
        var written = file.Checkpoint?.Modified ?? file.Seen.Modified;
        _ledger.AccountedUntil = Math.Max(_ledger.AccountedUntil, RememberedFile.SecondsOf(written));
        Remove(file);
        _ledger.Forget(file.Identity, loss);
    }

    private void Remove(TrackedFile file)
    {
        _files.Remove(file.Identity);
        file.Dispose();
    }
}
