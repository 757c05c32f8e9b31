using System.Threading.Channels;
using Microsoft.Extensions.Logging;

namespace Mq.Tests;

/// <summary>A logger provider whose entries a test can await.</summary>
public sealed class RecordedLog : ILoggerProvider, ISupportExternalScope
{
    private readonly Channel<LogEntry> _entries = Channel.CreateUnbounded<LogEntry>();
    private IExternalScopeProvider? _scopes;

    public ILoggerFactory Factory => field ??= new LoggerFactory([this]);

    /// <summary>Passes over the entries before it.</summary>
    public async Task<LogEntry> NextAsync(string containing)
    {
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(30));
        return await _entries.Reader.ReadAllAsync(patience.Token).FirstAsync(entry => entry.Text.Contains(containing));
    }

    public List<LogEntry> TakeAll()
    {
        var entries = new List<LogEntry>();
        while (_entries.Reader.TryRead(out var entry))
            entries.Add(entry);
        return entries;
    }

    public ILogger CreateLogger(string categoryName) => new Logger(this, categoryName);

    public void SetScopeProvider(IExternalScopeProvider scopeProvider) => _scopes = scopeProvider;

    public void Dispose() { }

    private sealed class Logger(RecordedLog log, string category) : ILogger
    {
        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        )
        {
            var scope = new List<KeyValuePair<string, object?>>();
            log._scopes?.ForEachScope(
                (one, all) => all.AddRange(one as IEnumerable<KeyValuePair<string, object?>> ?? []),
                scope
            );
            var scopeText = string.Join(" ", scope.Select(pair => $"{pair.Key}={pair.Value}"));
            log._entries.Writer.TryWrite(
                new LogEntry(category, logLevel, formatter(state, exception), exception, scopeText)
            );
        }
    }
}

public sealed record LogEntry(string Category, LogLevel Level, string Text, Exception? Exception, string Scope);
