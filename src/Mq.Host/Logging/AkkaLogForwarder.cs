using Akka.Actor;
using Akka.Event;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace Mq.Host.Logging;

/// <summary>Puts the events of Akka's log into the host's log.</summary>
internal sealed class AkkaLogForwarder : ReceiveActor
{
    private const int MaxRememberedMessages = 256;

    private readonly ILogger _log;
    private readonly HashSet<string> _loggedThisMinute = [];
    private long _minute;

    public AkkaLogForwarder(ILogger log)
    {
        _log = log;
        Receive<LogEvent>(Forward);
    }

    private void Forward(LogEvent logEvent)
    {
        // Remoting reports a node that is down twice a second. Once a minute will do.
        if (IsFromRemoting(logEvent))
        {
            var isNew = Remember(logEvent);
            if (!isNew)
                return;
        }
        var level = logEvent switch
        {
            Error => LogLevel.Error,
            Warning => LogLevel.Warning,
            Info => LogLevel.Information,
            _ => LogLevel.Debug,
        };
        _log.Log(level, logEvent.Cause, "{Message}", logEvent.Message);
    }

    private static bool IsFromRemoting(LogEvent logEvent)
    {
        var source = logEvent.LogClass?.Namespace ?? "";
        return source.StartsWith("Akka.Remote", StringComparison.Ordinal);
    }

    /// <summary>Returns false if the same message has been logged in this minute already.</summary>
    private bool Remember(LogEvent logEvent)
    {
        var minute = logEvent.Timestamp.Ticks / TimeSpan.TicksPerMinute;
        if (minute != _minute || _loggedThisMinute.Count == MaxRememberedMessages)
            _loggedThisMinute.Clear();
        _minute = minute;
        return _loggedThisMinute.Add($"{logEvent.Message}");
    }
}
