using OpenTelemetry;
using OpenTelemetry.Exporter;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace Mq.Host.Running;

/// <summary>Metrics for Prometheus; and metrics and traces by OTLP, if the standard environment variables name an endpoint.</summary>
internal sealed class TelemetryExporters : IDisposable
{
    private readonly MeterProvider _metrics;
    private readonly TracerProvider? _traces;

    public TelemetryExporters()
    {
        var service = ResourceBuilder.CreateEmpty().AddService("mq").AddTelemetrySdk().AddEnvironmentVariableDetector();
        var metrics = Sdk.CreateMeterProviderBuilder()
            .SetResourceBuilder(service)
            .AddMeter(MqTelemetry.Name, "System.Runtime")
            // A queue may have 256 consumers, and a host many queues.
            .AddView(instrument =>
                instrument.Name.StartsWith("mq.", StringComparison.Ordinal)
                    ? new MetricStreamConfiguration { CardinalityLimit = 10_000 }
                    : null
            )
            .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0);
        _metrics = (IsWanted("METRICS") ? metrics.AddOtlpExporter(otlp => Aim(otlp, "METRICS")) : metrics).Build();
        if (IsWanted("TRACES"))
            _traces = Sdk.CreateTracerProviderBuilder()
                .SetResourceBuilder(service)
                .AddSource(MqTelemetry.Name)
                .AddOtlpExporter(otlp => Aim(otlp, "TRACES"))
                .Build();
    }

    public void Map(IEndpointRouteBuilder routes)
    {
        if (!string.Equals(Variable("OTEL_SDK_DISABLED"), "true", StringComparison.OrdinalIgnoreCase))
            routes.MapPrometheusScrapingEndpoint("/metrics", _metrics, null, null);
    }

    /// <summary>Sends what is left.</summary>
    public void Dispose()
    {
        _traces?.Dispose();
        _metrics.Dispose();
    }

    private static bool IsWanted(string signal) =>
        Variable($"OTEL_{signal}_EXPORTER") != "none"
        && (Variable($"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT") ?? Variable("OTEL_EXPORTER_OTLP_ENDPOINT")) is not null;

    // An exporter that is added for one signal reads only the variables that all signals share.
    private static void Aim(OtlpExporterOptions otlp, string signal)
    {
        var prefix = $"OTEL_EXPORTER_OTLP_{signal}_";
        if (Variable(prefix + "ENDPOINT") is { } endpoint)
            otlp.Endpoint = Uri.TryCreate(endpoint, UriKind.Absolute, out var url)
                ? url
                : throw new ConfigException($"{prefix}ENDPOINT must be a URL.");
        if (Variable(prefix + "PROTOCOL") is { } protocol)
            otlp.Protocol = protocol == "grpc" ? OtlpExportProtocol.Grpc : OtlpExportProtocol.HttpProtobuf;
        otlp.Headers = Variable(prefix + "HEADERS") ?? otlp.Headers;
    }

    private static string? Variable(string name) =>
        Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null;
}
