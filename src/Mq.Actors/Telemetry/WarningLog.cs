using Akka.Event;
using Mq.Rules;

namespace Mq.Telemetry;

/// <summary>Puts the rules' warnings into Akka's log, and leaves out what a flood would add.</summary>
internal sealed class WarningLog(ILoggingAdapter log, QueueSpec queue)
{
    private const int PerSecond = 20;

    private readonly string _source =
        queue.Partitions > 1 ? $"Queue '{queue.Name}', partition {queue.Partition}" : $"Queue '{queue.Name}'";
    private long _second;
    private int _count;

    public void Write(string warning, long now)
    {
        if (now / Micros.Second != _second)
            _count = 0;
        _second = now / Micros.Second;
        _count++;
        if (_count <= PerSecond)
            log.Warning("{0}: {1}", _source, warning);
        else if (_count == PerSecond + 1)
            log.Warning("{0} has more warnings than are shown here. Its audit log has what they are about.", _source);
    }
}
