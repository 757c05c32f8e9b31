using System.Collections.Concurrent;
using System.Text;

namespace Mq.Host.Tests.Crashes;

/// <summary>Collects a history, and follows the files that the handlers write in each host's folder.</summary>
internal sealed class Recorder(IEnumerable<string> folders)
{
    private readonly Tail[] _tails =
    [
        .. Diamond.Handlers.SelectMany(
            _ => folders,
            (consumer, folder) => new Tail(consumer, Path.Combine(folder, $"{consumer}.txt"))
        ),
    ];
    private readonly List<Fault> _faults = [];
    private long _ticks;

    public ConcurrentQueue<Sent> Sent { get; } = [];

    public ConcurrentQueue<Seen> Seen { get; } = [];

    public long Tick() => Interlocked.Increment(ref _ticks);

    /// <summary>Call it once whatever the fault hit can write no more.</summary>
    public void FaultEnded(long began, int crashes = 1)
    {
        ReadFiles();
        _faults.Add(new Fault(new Between(began, Tick()), crashes));
    }

    public History ToHistory(IReadOnlyList<string> blamed)
    {
        ReadFiles();
        return new History([.. Sent], [.. Seen], _faults, blamed);
    }

    /// <summary>A new line was ended after the last look began, and before now.</summary>
    public void ReadFiles()
    {
        lock (_tails)
        {
            foreach (var tail in _tails)
            {
                var began = Tick();
                // A line without its last character was torn by a kill.
                foreach (var line in tail.ReadLines().Where(line => line.EndsWith('$')))
                    Seen.Enqueue(
                        new Seen(Diamond.NameOf(line), tail.Consumer, new Between(tail.Looked, Tick()))
                        {
                            File = tail.Path,
                        }
                    );
                tail.Looked = began;
            }
        }
    }

    private sealed record Tail(string Consumer, string Path)
    {
        private long _offset;

        public long Looked { get; set; }

        public string[] ReadLines()
        {
            if (new FileInfo(Path) is not { Exists: true } info || info.Length == _offset)
                return [];
            using var file = File.OpenHandle(Path, share: FileShare.ReadWrite);
            var bytes = new byte[info.Length - _offset];
            // A body counts from its last character, since a kill may come before its newline.
            var whole = bytes.AsSpan(0, RandomAccess.Read(file, bytes, _offset)).LastIndexOfAny("$\n"u8) + 1;
            _offset += whole;
            return Encoding.UTF8.GetString(bytes, 0, whole).Split('\n');
        }
    }
}
