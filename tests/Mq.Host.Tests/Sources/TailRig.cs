using System.Text;
using Mq.Host.FileSystem;
using Mq.Host.Formats;
using Mq.Host.Sources;

namespace Mq.Host.Tests.Sources;

/// <summary>Steps a tail over real files, one record to a batch, and keeps its checkpoints as a queue would.</summary>
internal sealed class TailRig : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly bool _restarting;
    private ISourceTail? _tail;

    /// <param name="restarting">The host is down between any two reads, and restarts after every batch.</param>
    /// <param name="name">The value of source.file.</param>
    public TailRig(bool restarting, string name = "app.log")
    {
        _restarting = restarting;
        Settings = new SourceSettings(_folder[name]) { SettleTime = TimeSpan.Zero };
    }

    public SourceSettings Settings { get; set; }

    public string Path => Settings.Path;

    public Dictionary<string, string> Checkpoints { get; } = [];

    /// <summary>The log, which has the losses too.</summary>
    public List<string> Warnings { get; } = [];

    public List<string> Losses { get; } = [];

    public string? Waiting { get; private set; }

    public string this[string name] => _folder[name];

    public void Use(InputFormat format) => Settings = Settings with { Input = Settings.Input with { Format = format } };

    public void Append(string text, string suffix = "") => File.AppendAllText(Path + suffix, text);

    /// <summary>Appends to a file whose last write then counts as so many minutes from now.</summary>
    public void Write(string name, string text, int minutes = 0)
    {
        Directory.CreateDirectory(System.IO.Path.GetDirectoryName(_folder[name])!);
        File.AppendAllText(_folder[name], text);
        if (minutes != 0)
            File.SetLastWriteTimeUtc(_folder[name], DateTime.UtcNow.AddMinutes(minutes));
    }

    public void Move(string from, string to)
    {
        Directory.CreateDirectory(System.IO.Path.GetDirectoryName(_folder[to])!);
        File.Move(_folder[from], _folder[to], overwrite: true);
    }

    /// <summary>Shifts app.log to app.log.1, and the older ones up.</summary>
    public void Rotate()
    {
        for (var i = 9; i > 0; i--)
        {
            if (File.Exists($"{Path}.{i}"))
                File.Move($"{Path}.{i}", $"{Path}.{i + 1}");
        }
        File.Move(Path, Path + ".1");
    }

    /// <summary>What a running host does while its queue is full.</summary>
    public void Watch() => _tail?.CheckFiles();

    /// <summary>Reads until nothing more comes, or the queue is full after <paramref name="most"/> records.</summary>
    public async Task<string> ReadAsync(int most = int.MaxValue)
    {
        var records = new List<string>();
        // A wildcard's tail may need a second look, as after it has found that a file was renamed.
        var looksLeft = 2;
        while (records.Count < most && looksLeft > 0)
        {
            _tail ??= await StartAsync();
            var batch = await _tail.NextAsync(default);
            Waiting = _tail.WaitReason;
            if (batch is null)
            {
                looksLeft--;
                continue;
            }
            records.AddRange(batch.Records.Select(record => record.Problem ?? Encoding.UTF8.GetString(record.Body)));
            Losses.AddRange(batch.Losses);
            Warnings.AddRange(batch.Losses);
            var (name, value) = batch.Checkpoint;
            Assert.InRange(Encoding.UTF8.GetByteCount(value), 1, Limits.ResultBytes);
            var hasMoved = Checkpoints.GetValueOrDefault(name) != value;
            Checkpoints[name] = value;
            if (hasMoved)
                StopIfRestarting();
        }
        StopIfRestarting();
        return string.Join(' ', records);
    }

    public void Restart()
    {
        _tail?.Dispose();
        _tail = null;
    }

    public void Dispose()
    {
        _tail?.Dispose();
        _folder.Dispose();
    }

    private async Task<ISourceTail> StartAsync()
    {
        var limits = new BatchLimits(1, 100, 100);
        var pattern = new PathPattern(Path);
        if (pattern.HasWildcard)
        {
            var ledger = await FileLedger.LoadAsync(
                _ => 0,
                name => Task.FromResult(Checkpoints.GetValueOrDefault(name))
            );
            return new WildcardTail(Settings, pattern, limits, ledger, Warnings.Add);
        }
        var committed = Checkpoints.GetValueOrDefault(FileCheckpoint.NameFor(Path));
        return new FileTail(Settings, limits, committed is null ? null : FileCheckpoint.Parse(committed), Warnings.Add);
    }

    private void StopIfRestarting()
    {
        if (_restarting)
            Restart();
    }
}
