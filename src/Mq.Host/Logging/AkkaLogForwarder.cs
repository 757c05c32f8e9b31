using Akka.Actor;
using Akka.Event;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace Mq.Host.Logging;

/// <summary>Puts Akka's warnings and errors into the host's log.</summary>
internal sealed class AkkaLogForwarder : ReceiveActor
{
    private const int Remembered = 256;

    private readonly HashSet<string> _said = [];
    private long _minute;

    public AkkaLogForwarder(ILogger log) =>
        Receive<LogEvent>(e =>
        {
            if (!IsRepeat(e))
                log.Log(e is Error ? LogLevel.Error : LogLevel.Warning, e.Cause, "{Message}", e.Message);
        });

    // Remoting reports a node that is down twice a second. Once a minute will do.
    private bool IsRepeat(LogEvent e)
    {
        if (e.LogClass?.Namespace?.StartsWith("Akka.Remote", StringComparison.Ordinal) != true)
            return false;
        var minute = e.Timestamp.Ticks / TimeSpan.TicksPerMinute;
        if (minute != _minute || _said.Count == Remembered)
            _said.Clear();
        _minute = minute;
        return !_said.Add($"{e.Message}");
    }
}
