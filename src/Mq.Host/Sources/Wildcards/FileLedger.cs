using System.Text.Json;

namespace Mq.Host.Sources;

/// <summary>
/// The stored positions of a wildcard's files. They are spread over pages, each of which is one of the queue's
/// checkpoints, so a batch commits only the page of its own file.
/// </summary>
internal sealed class FileLedger
{
    /// <summary>The most files that are remembered. Their pages leave a queue 89 of its 256 checkpoints.</summary>
    public const int MaxFiles = 10_000;

    // So many fit into a checkpoint's value, whatever their names.
    private const int FilesOnPage = 60;
    private const int MaxPages = (MaxFiles + FilesOnPage - 1) / FilesOnPage;
    private const int CurrentVersion = 1;

    private readonly List<Page> _pages;
    private readonly Dictionary<string, Page> _pageOfFile = [];
    private readonly Queue<Page> _changed = [];

    private FileLedger(List<Page> pages, List<StoredPage> stored)
    {
        _pages = pages;
        RotatedSince = stored.Max(page => page.Since);
        AccountedUntil = stored.Max(page => page.Until);
        if (RotatedSince == 0)
        {
            RotatedSince = DateTimeOffset.UtcNow.ToUnixTimeSeconds();
            MarkChanged(pages[0]);
        }
        foreach (var page in pages)
        {
            foreach (var file in page.Files)
                _pageOfFile[file.File] = page;
        }
    }

    /// <summary>Whoever owns this checkpoint owns all pages.</summary>
    public static string FirstPageName => PageName(0);

    /// <summary>
    /// Rotated files that the pattern does not match are read if they were written in this Unix second or later. It is
    /// the source's first start, unless such files had to be forgotten since. Raise it before forgetting one.
    /// </summary>
    public long RotatedSince { get; set; }

    /// <summary>The last Unix second in which a file was written that has been forgotten or reported as lost.</summary>
    public long AccountedUntil { get; set; }

    public int Count => _pageOfFile.Count;

    public IEnumerable<RememberedFile> Files => _pages.SelectMany(page => page.Files);

    // That one makes the smallest commits.
    private Page EmptiestPage => _pages.MinBy(page => page.Files.Count)!;

    /// <param name="partitionOf">Gives the partition of a checkpoint's name.</param>
    /// <param name="getCheckpoint">Gives a checkpoint's committed value, or null.</param>
    /// <exception cref="IOException">A page is not readable.</exception>
    public static async Task<FileLedger> LoadAsync(
        Func<string, int> partitionOf,
        Func<string, Task<string?>> getCheckpoint
    )
    {
        // A batch goes to the partition of its checkpoint's name, and only one partition keeps the files in order.
        var partition = partitionOf(FirstPageName);
        var names = Enumerable
            .Range(0, int.MaxValue)
            .Select(PageName)
            .Where(name => partitionOf(name) == partition)
            .Take(MaxPages);
        var pages = new List<Page>();
        var stored = new List<StoredPage>();
        foreach (var name in names)
        {
            var page = Parse(await getCheckpoint(name));
            stored.Add(page);
            pages.Add(new Page(name, page.Files));
        }
        return new FileLedger(pages, stored);
    }

    /// <summary>Stores a file's position, and returns the checkpoint to commit with the records before it.</summary>
    public Checkpoint Set(RememberedFile file)
    {
        var page = Remove(file.File) ?? EmptiestPage;
        Add(file, page);
        return ToCheckpoint(page);
    }

    /// <summary>Gives a file's place to the file that has taken over its content.</summary>
    public void Replace(string identity, RememberedFile successor)
    {
        var page = Remove(identity) ?? EmptiestPage;
        Add(successor, page);
        MarkChanged(page);
    }

    /// <summary>Forgets a file. Its loss is committed together with that, and so is reported once.</summary>
    public void Forget(string identity, string? loss)
    {
        var page = Remove(identity);
        if (loss is not null)
            Report(loss, page);
        else if (page is not null)
            MarkChanged(page);
    }

    /// <summary>Reports a loss with the next commit.</summary>
    public void Report(string loss) => Report(loss, page: null);

    /// <summary>A page that has changed without any records. Commit all of them before the next records.</summary>
    public (Checkpoint Checkpoint, List<string> Losses)? TakeChangedPage()
    {
        if (!_changed.TryDequeue(out var page))
            return null;
        var count = Math.Min(page.Losses.Count, SourceProblem.MaxPerBatch);
        var losses = page.Losses[..count];
        page.Losses.RemoveRange(0, count);
        if (page.Losses.Count > 0)
            MarkChanged(page);
        return (ToCheckpoint(page), losses);
    }

    // The names do not depend on the pattern, so a file that a changed pattern still matches is not read again.
    private static string PageName(int number) => $"source.files:{number}";

    private void Add(RememberedFile file, Page page)
    {
        page.Files.Add(file);
        _pageOfFile[file.File] = page;
    }

    private Page? Remove(string identity)
    {
        if (_pageOfFile.Remove(identity, out var page))
            page.Files.RemoveAll(file => file.File == identity);
        return page;
    }

    private void Report(string loss, Page? page)
    {
        page ??= _pages[0];
        page.Losses.Add(loss);
        MarkChanged(page);
    }

    private void MarkChanged(Page page)
    {
        if (!_changed.Contains(page))
            _changed.Enqueue(page);
    }

    // Every page has the two times, so that they need no commit of their own. They only rise.
    private Checkpoint ToCheckpoint(Page page)
    {
        var stored = new StoredPage(CurrentVersion, page.Files, RotatedSince, AccountedUntil);
        return new Checkpoint(page.Name, JsonSerializer.Serialize(stored, RememberedFile.Json));
    }

    private static StoredPage Parse(string? json)
    {
        try
        {
            if (json is null)
                return new StoredPage(CurrentVersion, Files: [], Since: 0, Until: 0);
            var page = JsonSerializer.Deserialize<StoredPage>(json, RememberedFile.Json);
            return page is { Version: CurrentVersion, Files: not null } ? page : throw new JsonException();
        }
        catch (JsonException e)
        {
            throw FileCheckpoint.Unreadable(e);
        }
    }

    private sealed record StoredPage(int Version, List<RememberedFile> Files, long Since, long Until);

    private sealed class Page(string name, List<RememberedFile> files)
    {
        public string Name => name;

        public List<RememberedFile> Files => files;

        /// <summary>What is to be reported with the page's next commit.</summary>
        public List<string> Losses { get; } = [];
    }
}
