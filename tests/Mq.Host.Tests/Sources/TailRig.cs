using System.Text;
using Mq.Host.Sources;

namespace Mq.Host.Tests.Sources;

/// <summary>Steps a tail over real files, one line to a batch, and keeps its checkpoint as a queue would.</summary>
internal sealed class TailRig : IDisposable
{
    private readonly TempFolder _folder = new();
    private readonly bool _restarting;
    private string? _committed;
    private FileTail? _tail;

    /// <param name="restarting">The host is down between any two reads, and restarts after every batch.</param>
    public TailRig(bool restarting) =>
        (_restarting, Settings) = (restarting, new SourceSettings(Path) { SettleTime = TimeSpan.Zero });

    public SourceSettings Settings { get; set; }

    public string Path => _folder["app.log"];

    public List<string> Warnings { get; } = [];

    public string? Waiting { get; private set; }

    public void Append(string text, string suffix = "") => File.AppendAllText(Path + suffix, text);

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
    public void Watch() => _tail?.CheckPath();

    /// <summary>Reads until nothing more comes, or the queue is full after <paramref name="most"/> lines.</summary>
    public async Task<string> ReadAsync(int most = int.MaxValue)
    {
        var lines = new List<string>();
        while (lines.Count < most)
        {
            _tail ??= new FileTail(
                Settings,
                new BatchLimits(1, 100, 100),
                _committed is null ? null : FileCheckpoint.Parse(_committed),
                Warnings.Add
            );
            var batch = await _tail.NextAsync(default);
            Waiting = _tail.WaitReason;
            if (batch is null)
                break;
            lines.AddRange(batch.Lines.Select(line => line.Problem ?? Encoding.UTF8.GetString(line.Body)));
            var before = _committed;
            _committed = batch.Checkpoint.ToJson();
            if (_committed != before)
                StopIfRestarting();
        }
        StopIfRestarting();
        return string.Join(' ', lines);
    }

    public void Dispose()
    {
        _tail?.Dispose();
        _folder.Dispose();
    }

    private void StopIfRestarting()
    {
        if (!_restarting)
            return;
        _tail?.Dispose();
        _tail = null;
    }
}
