using Akka.Event;
using Mq.Rules;

namespace Mq.Telemetry;

/// <summary>Puts the rules' warnings into Akka's log, and leaves out what a flood would add.</summary>
internal sealed class WarningLog(ILoggingAdapter log, QueueSpec queue)
{
    private const int MaxPerSecond = 20;

    private readonly string _source =
        queue.Partitions > 1 ? $"Queue '{queue.Name}', partition {queue.Partition}" : $"Queue '{queue.Name}'";
    private long _currentSecond;
    private int _countThisSecond;

    public void Write(string warning, long now)
    {
        var second = now / Micros.Second;
        if (second != _currentSecond)
        {
            _currentSecond = second;
            _countThisSecond = 0;
        }

        _countThisSecond++;
        if (_countThisSecond <= MaxPerSecond)
            log.Warning("{0}: {1}", _source, warning);
        else if (_countThisSecond == MaxPerSecond + 1)
            log.Warning("{0} has more warnings than are shown here. Its audit log has what they are about.", _source);
    }
}
