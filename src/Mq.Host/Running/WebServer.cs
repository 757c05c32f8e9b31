using System.Net.Sockets;
using Microsoft.AspNetCore.Connections;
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
    private const int UnreadBytes = 128 << 10;

    /// <summary>Starts listening. The caller stops it: it heeds no signal by itself.</summary>
    /// <exception cref="IOException">The address cannot be had.</exception>
    public static async Task<WebApplication> StartAsync(
        ListenEndpoint address,
        ServedQueues queues,
        TelemetryExporters exporters,
        ILoggerProvider log
    )
    {
        var app = Build(address, queues, log);
        app.UseMqMiddleware(new Guard(address.Token is { } token ? token.IsIn : null));
        exporters.Map(app);
        HealthRoutes.Map(app);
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
                $"Cannot listen on {address}: {cause}. Choose another address with --listen or http.listen.",
                e
            );
        }
    }

    private static WebApplication Build(ListenEndpoint address, ServedQueues queues, ILoggerProvider log)
    {
        // The empty builder reads no appsettings.json and watches no folder.
        var builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions { ContentRootPath = AppContext.BaseDirectory }
        );
        builder.WebHost.UseSockets(sockets => sockets.MaxReadBufferSize = UnreadBytes);
        builder
            .WebHost.UseKestrelCore()
            .ConfigureKestrel(kestrel =>
            {
                kestrel.AddServerHeader = false;
                kestrel.Limits.MaxRequestBodySize = BatchRequest.MaxBytes;
                // Well above a message's own limits, so that a near miss gets the queue's explanation.
                kestrel.Limits.MaxRequestHeaderCount = 256;
                kestrel.Limits.MaxRequestHeadersTotalSize = 64 << 10;
                kestrel.Limits.MaxRequestLineSize = 8 << 10;
                // Streams that wait to be read must not use up the window of the stream that they wait for.
                // Twice their sum, since Kestrel reopens a window only when half of it has been read.
                var http2 = kestrel.Limits.Http2;
                http2.InitialStreamWindowSize = UnreadBytes;
                http2.InitialConnectionWindowSize = 2 * http2.MaxStreamsPerConnection * UnreadBytes;
                address.Bind(kestrel);
            });
        builder
            .Logging.AddProvider(log)
            .SetMinimumLevel(LogLevel.Warning)
            // The first repeats a failure to start. The second, when on, makes an activity and a scope for each request.
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.None)
            .AddFilter("Microsoft.AspNetCore.Hosting.Diagnostics", LogLevel.None);
        builder
            .Services.AddMqEndpoints(queues)
            .AddSingleton<IHostLifetime, OwnedLifetime>()
            .Configure<HostOptions>(host => host.ShutdownTimeout = TimeSpan.FromSeconds(5));
        return builder.Build();
    }

    /// <summary>The stock lifetime would stop the server on a signal, before waiting producers are answered.</summary>
    private sealed class OwnedLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
