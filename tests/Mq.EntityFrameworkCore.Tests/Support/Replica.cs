using System.Threading.Channels;
using Microsoft.Extensions.Diagnostics.HealthChecks;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;

namespace Mq.EntityFrameworkCore.Tests.Support;

/// <summary>An application with an outbox. It polls once a day, so no message can wait for that.</summary>
public sealed class Replica : IAsyncDisposable
{
    private readonly IHost _host;
    private readonly Channel<string> _log = Channel.CreateUnbounded<string>();
    private readonly List<IServiceScope> _scopes = [];

    public Replica(IMessageQueues queues, Action<IServiceCollection> configure)
    {
        var builder = Host.CreateEmptyApplicationBuilder(settings: null);
        builder.ConfigureContainer(
            new DefaultServiceProviderFactory(new ServiceProviderOptions { ValidateScopes = true })
        );
        builder.Logging.AddProvider(new OutboxLog(_log.Writer));
        builder.Services.AddSingleton(queues);
        builder.Services.AddHealthChecks();
        builder.Services.Configure<OutboxOptions>(typeof(ShopDb).FullName, options =>
            options.PollInterval = TimeSpan.FromDays(1)
        );
        configure(builder.Services);
        _host = builder.Build();
    }

    public IServiceProvider Services => _host.Services;

    public MqOutbox<ShopDb> Outbox => Services.GetRequiredService<MqOutbox<ShopDb>>();

    public Task StartAsync() => _host.StartAsync();

    public Task StopAsync() => _host.StopAsync();

    /// <summary>A context in a scope of its own.</summary>
    public ShopDb NewDb()
    {
        var scope = Services.CreateScope();
        lock (_scopes)
            _scopes.Add(scope);
        return scope.ServiceProvider.GetRequiredService<ShopDb>();
    }

    public async Task SaveAsync(Action<ShopDb> change)
    {
        await using var scope = Services.CreateAsyncScope();
        var db = scope.ServiceProvider.GetRequiredService<ShopDb>();
        change(db);
        await db.SaveChangesAsync();
    }

    public Task PublishAsync(params string[] texts) =>
        SaveAsync(db => Array.ForEach(texts, text => db.Publish("orders", text)));

    public async Task<HealthReportEntry> HealthAsync() =>
        (await Services.GetRequiredService<HealthCheckService>().CheckHealthAsync()).Entries["mq-outbox-ShopDb"];

    /// <summary>Waits for the outbox's next log entry that contains <paramref name="text"/>.</summary>
    public Task<string> LoggedAsync(string text, CancellationToken cancellationToken) =>
        _log
            .Reader.ReadAllAsync(cancellationToken)
            .FirstAsync(line => line.Contains(text, StringComparison.Ordinal), cancellationToken)
            .AsTask();

    public async ValueTask DisposeAsync()
    {
        _scopes.ForEach(scope => scope.Dispose());
        await ((IAsyncDisposable)_host).DisposeAsync();
    }

    private sealed class OutboxLog(ChannelWriter<string> lines) : ILoggerProvider, ILogger
    {
        public ILogger CreateLogger(string categoryName) =>
            categoryName == "Mq.Outbox" ? this : Microsoft.Extensions.Logging.Abstractions.NullLogger.Instance;

        public IDisposable? BeginScope<TState>(TState state)
            where TState : notnull => null;

        public bool IsEnabled(LogLevel logLevel) => true;

        public void Log<TState>(
            LogLevel logLevel,
            EventId eventId,
            TState state,
            Exception? exception,
            Func<TState, Exception?, string> formatter
        ) => lines.TryWrite($"{logLevel}: {formatter(state, exception)}");

        public void Dispose() => lines.TryComplete();
    }
}
