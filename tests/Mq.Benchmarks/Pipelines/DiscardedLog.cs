using Microsoft.Extensions.Logging;

namespace Mq.Benchmarks.Pipelines;

/// <summary>Pays for formatting each entry and its exception, and keeps them out of the benchmark's output.</summary>
internal sealed class DiscardedLog : ILoggerFactory, ILogger
{
    public ILogger CreateLogger(string categoryName) => this;

    public void AddProvider(ILoggerProvider provider) => throw new NotSupportedException();

    public bool IsEnabled(LogLevel logLevel) => true;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    ) => TextWriter.Null.Write($"{formatter(state, exception)} {exception}");

    public void Dispose() { }
}
