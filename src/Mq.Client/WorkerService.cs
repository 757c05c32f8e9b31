using Microsoft.Extensions.Hosting;

namespace Mq.Client;

/// <summary>Runs the declared consumers, if there are any, for as long as the application runs.</summary>
internal sealed class WorkerService(MqClient client, IServiceProvider services) : BackgroundService
{
    private readonly CancellationTokenSource _hurry = new();

    /// <summary>
    /// When the application's own time is up, handlers are cancelled, but outcomes are still reported.
    /// </summary>
    public override async Task StopAsync(CancellationToken cancellationToken)
    {
        using var registration = cancellationToken.Register(_hurry.Cancel);
        await base.StopAsync(CancellationToken.None).ConfigureAwait(false);
    }

    /// <summary>
    /// An application whose start fails is disposed without a stop. The worker must hand its deliveries back before
    /// the client is disposed too.
    /// </summary>
    public override void Dispose()
    {
        base.Dispose();
        if (ExecuteTask is { IsCompleted: false } working)
        {
            _hurry.Cancel();
            working.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing).GetAwaiter().GetResult();
        }
        _hurry.Dispose();
    }

    protected override Task ExecuteAsync(CancellationToken stoppingToken)
    {
        if (client.Settings.Workers.Count == 0)
            return Task.CompletedTask;
        return new MqWorker(client, services).RunAsync(stoppingToken, _hurry.Token);
    }
}
