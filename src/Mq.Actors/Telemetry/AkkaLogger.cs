using Akka.Actor;
using Akka.Event;
using Microsoft.Extensions.Logging;
using LogLevel = Microsoft.Extensions.Logging.LogLevel;

namespace Mq.Telemetry;

/// <summary>Puts warnings and errors into an actor system's log, for an application that has no other.</summary>
internal sealed class AkkaLogger(ActorSystem system, string source) : ILogger
{
    private readonly ILoggingAdapter _log = Logging.GetLogger(system, source);

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) =>
        logLevel >= LogLevel.Error ? _log.IsErrorEnabled : _log.IsWarningEnabled;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    )
    {
        var level = logLevel >= LogLevel.Error ? Akka.Event.LogLevel.ErrorLevel : Akka.Event.LogLevel.WarningLevel;
        if (IsEnabled(logLevel))
            _log.Log(level, exception, "{0}", formatter(state, exception));
    }
}
