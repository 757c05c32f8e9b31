using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
using Microsoft.AspNetCore.Server.Kestrel.Core;
using Mq.AspNetCore;
using Mq.AspNetCore.Access;
using Mq.AspNetCore.Routes;
using Mq.Client.Wire;
using Mq.Host.Access;

namespace Mq.Host.Running;

/// <summary>Sets up Kestrel, its limits and the routes.</summary>
internal static class WebServer
{
    /// <summary>What a request that waits to be read may have in Kestrel's buffers. The default is 1 MiB.</summary>
    private const int MaxUnreadBytes = 128 << 10;

    /// <summary>Starts listening. The caller stops it: it does not stop on a signal.</summary>
    /// <exception cref="IOException">The address cannot be bound.</exception>
    public static async Task<WebApplication> StartAsync(
        ListenEndpoint endpoint,
        ServedQueues queues,
        TelemetryExporters exporters,
        ILoggerProvider log
    )
    {
        var app = Build(endpoint, queues, log);
        var tokens = endpoint.Tokens;
        app.UseMqMiddleware(new HostGuard(tokens.IsEmpty ? null : tokens.GrantOf));
        exporters.MapMetricsRoute(app.MapGroup("").WithMetadata(Permission.Read));
        HealthRoutes.Map(app.MapGroup("").WithMetadata(Permission.Any));
        app.MapOpenApi().WithMetadata(Permission.Read);
        app.MapMqEndpoints();
        try
        {
            await app.StartAsync();
            return app;
        }
        catch (Exception e) when (e is IOException or SocketException)
        {
            await app.DisposeAsync();
            var cause =
                e.InnerException is AddressInUseException
                    ? "the port is in use, perhaps by another mq"
                    : e.GetBaseException().Message;
            throw new IOException(
                $"Cannot listen on {endpoint}: {cause}. Choose another address with --listen or http.listen.",
                e
            );
        }
    }

    private static WebApplication Build(ListenEndpoint endpoint, ServedQueues queues, ILoggerProvider log)
    {
        // The empty builder reads no appsettings.json and watches no folder.
        var options = new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory };
        var builder = WebApplication.CreateEmptyBuilder(options);
        builder.WebHost.UseSockets(sockets => sockets.MaxReadBufferSize = MaxUnreadBytes);
        builder.WebHost.UseKestrelCore();
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            SetLimits(kestrel.Limits);
            endpoint.Bind(kestrel);
        });

        builder.Logging.AddProvider(log);
        builder.Logging.SetMinimumLevel(LogLevel.Warning);
        // This category would repeat a failure to start.
        builder.Logging.AddFilter("Microsoft.Extensions.Hosting", LogLevel.None);
        // While this category is on, each request gets an activity and a scope.
        builder.Logging.AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None);

        builder.Services.AddMqEndpoints(queues);
        builder.Services.AddSingleton<IHostLifetime, ManualLifetime>();
        builder.Services.Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(5));
        return builder.Build();
    }

    private static void SetLimits(KestrelServerLimits limits)
    {
        limits.MaxRequestBodySize = BatchRequest.MaxBytes;

        // These are well above a message's own limits, so that a near miss gets the queue's explanation.
        limits.MaxRequestHeaderCount = 256;
        limits.MaxRequestHeadersTotalSize = 64 << 10;
        limits.MaxRequestLineSize = 8 << 10;

        // Streams that wait to be read must not use up the window of the stream that they wait for.
        // The connection gets twice their sum, since Kestrel reopens a window only when half of it has been read.
        var http2 = limits.Http2;
        http2.InitialStreamWindowSize = MaxUnreadBytes;
        http2.InitialConnectionWindowSize = 2 * http2.MaxStreamsPerConnection * MaxUnreadBytes;
    }

    /// <summary>The stock lifetime would stop the server on a signal, before waiting producers are answered.</summary>
    private sealed class ManualLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
