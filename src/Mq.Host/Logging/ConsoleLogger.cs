using Mq.Formatting;

namespace Mq.Host.Logging;

/// <summary>
/// The host's log: one line for each event and no stack traces. Warnings and errors have a writer of their own.
/// </summary>
internal sealed class ConsoleLogger(TextWriter output, TextWriter errors, LogLevel lowest = LogLevel.Information)
    : ILoggerProvider,
        ILogger
{
    public ILogger CreateLogger(string categoryName) =>
        categoryName == MqTelemetry.DeliveriesCategory ? new DeliveryLogger(this) : this;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => logLevel >= lowest && logLevel != LogLevel.None;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    )
    {
        if (!IsEnabled(logLevel))
            return;
        var text = WithoutStackTrace(formatter(state, exception));
        var cause = exception?.GetBaseException().Message;
        if (cause is not null && !text.Contains(cause, StringComparison.Ordinal))
            text = $"{text.TrimEnd('.')}: {WithoutStackTrace(cause)}";
        Write(logLevel, text);
    }

    public void Dispose() { }

    private void Write(LogLevel logLevel, string text)
    {
        var level = logLevel switch
        {
            LogLevel.Debug => "debug",
            LogLevel.Information => "info",
            LogLevel.Warning => "warning",
            _ => "error",
        };
        var writer = logLevel <= LogLevel.Information ? output : errors;
        writer.WriteLine($"{Phrases.Now()} {level}: {Terminal.Escape(text)}");
    }

    // Some libraries print a whole exception into their message.
    private static string WithoutStackTrace(string text) => text.Split("\n   at ", 2)[0].TrimEnd();

    /// <summary>
    /// A consumer's failure is no error of the host, so it is a warning. Its line has the error, and mq show has the
    /// rest.
    /// </summary>
    private sealed class DeliveryLogger(ConsoleLogger log) : ILogger
    {
        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => log.IsEnabled(logLevel);

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        ) => log.Write(LogLevel.Warning, formatter(state, exception));
    }
}
