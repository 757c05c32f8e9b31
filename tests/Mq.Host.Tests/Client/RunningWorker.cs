using System.Collections.Concurrent;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;

namespace Mq.Host.Tests.Client;

/// <summary>A worker with no host around it, and all that it and its handlers log.</summary>
internal sealed class RunningWorker : IAsyncDisposable, ILoggerProvider, ILogger, ISupportExternalScope
{
    private readonly CancellationTokenSource _stopping = new();
    private readonly ServiceProvider _services;
    private readonly Task _running;
    private IExternalScopeProvider? _scopes;

    public RunningWorker(MqClient client, Action<IServiceCollection>? register = null)
    {
        var services = new ServiceCollection().AddLogging(logging => logging.AddProvider(this));
        register?.Invoke(services);
        _services = services.BuildServiceProvider(validateScopes: true);
        _running = new MqWorker(client, _services).RunAsync(_stopping.Token);
    }

    public ConcurrentQueue<(string Text, Exception? Exception, string Scope)> Logged { get; } = new();

    public static RunningWorker Start(ServedQueue served, Action<ClientQueueOptions> declare) =>
        new(served.Connect(mq => mq.Queue("q", declare)));

    public Task UntilLoggedAsync(string text) =>
        Patiently.UntilAsync($"'{text}' is logged", () => Logged.Any(entry => entry.Text.Contains(text)));

    public Task StopAsync()
    {
        _stopping.Cancel();
        return _running.WaitAsync(MqProcess.Patience);
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        await _services.DisposeAsync();
        _stopping.Dispose();
    }

    void IDisposable.Dispose() { }

    ILogger ILoggerProvider.CreateLogger(string categoryName) => this;

    void ISupportExternalScope.SetScopeProvider(IExternalScopeProvider scopeProvider) => _scopes = scopeProvider;

    IDisposable? ILogger.BeginScope<TState>(TState state) => null;

    bool ILogger.IsEnabled(LogLevel logLevel) => true;

    void ILogger.Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    )
    {
        var scopes = new List<object?>();
        _scopes?.ForEachScope((scope, all) => all.Add(scope), scopes);
        Logged.Enqueue((formatter(state, exception), exception, string.Join(' ', scopes)));
    }
}
