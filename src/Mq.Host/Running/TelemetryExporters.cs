using System.Diagnostics.Metrics;
using OpenTelemetry;
using OpenTelemetry.Exporter;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace Mq.Host.Running;

/// <summary>
/// Serves metrics to Prometheus. It also sends metrics and traces by OTLP, if the standard environment variables name
/// an endpoint.
/// </summary>
internal sealed class TelemetryExporters : IDisposable
{
    // A queue may have 256 consumers, and a host many queues.
    private const int MaxSeriesPerMetric = 10_000;

    private readonly MeterProvider _metrics;
    private readonly TracerProvider? _traces;

    public TelemetryExporters()
    {
        var service = ResourceBuilder.CreateEmpty().AddService("mq").AddTelemetrySdk().AddEnvironmentVariableDetector();
        _metrics = BuildMetrics(service);
        if (IsOtlpEnabled("TRACES"))
            _traces = BuildTraces(service);
    }

    public void MapMetricsRoute(IEndpointRouteBuilder routes)
    {
        if (string.Equals(Variable("OTEL_SDK_DISABLED"), "true", StringComparison.OrdinalIgnoreCase))
            return;
        routes.MapPrometheusScrapingEndpoint("/metrics", _metrics, configureBranchedPipeline: null, optionsName: null);
    }

    /// <summary>Sends what has not been exported yet.</summary>
    public void Dispose()
    {
        _traces?.Dispose();
        _metrics.Dispose();
    }

    private static MeterProvider BuildMetrics(ResourceBuilder service)
    {
        var metrics = Sdk.CreateMeterProviderBuilder()
            .SetResourceBuilder(service)
            .AddMeter(MqTelemetry.Name, "System.Runtime")
            .AddView(RaiseCardinalityLimit)
            .AddPrometheusExporter(prometheus => prometheus.ScrapeResponseCacheDurationMilliseconds = 0);
        if (IsOtlpEnabled("METRICS"))
            metrics = metrics.AddOtlpExporter(otlp => ApplySignalVariables(otlp, "METRICS"));
        return metrics.Build();
    }

    private static TracerProvider BuildTraces(ResourceBuilder service) =>
        Sdk.CreateTracerProviderBuilder()
            .SetResourceBuilder(service)
            .AddSource(MqTelemetry.Name)
            .AddOtlpExporter(otlp => ApplySignalVariables(otlp, "TRACES"))
            .Build();

    private static MetricStreamConfiguration? RaiseCardinalityLimit(Instrument instrument)
    {
        // Mq's counters have all their series from the start. Its histograms have only those that were used.
        if (instrument.Meter.Name != MqTelemetry.Name || instrument is Histogram<double>)
            return null;
        return new MetricStreamConfiguration { CardinalityLimit = MaxSeriesPerMetric };
    }

    private static bool IsOtlpEnabled(string signal)
    {
        var endpoint = Variable($"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT") ?? Variable("OTEL_EXPORTER_OTLP_ENDPOINT");
        return endpoint is not null && Variable($"OTEL_{signal}_EXPORTER")?.ToLowerInvariant() != "none";
    }

    // By itself, an exporter that is added for one signal reads only the variables that all signals share.
    private static void ApplySignalVariables(OtlpExporterOptions otlp, string signal)
    {
        var prefix = $"OTEL_EXPORTER_OTLP_{signal}_";
        if (Variable(prefix + "ENDPOINT") is { } endpoint)
        {
            if (!Uri.TryCreate(endpoint, UriKind.Absolute, out var url))
                throw new ConfigException($"{prefix}ENDPOINT must be a URL.");
            otlp.Endpoint = url;
        }
        if (Variable(prefix + "PROTOCOL")?.ToLowerInvariant() is { } protocol)
            otlp.Protocol = protocol == "grpc" ? OtlpExportProtocol.Grpc : OtlpExportProtocol.HttpProtobuf;
        if (Variable(prefix + "HEADERS") is { } headers)
            otlp.Headers = headers;
    }

    /// <summary>An empty variable counts as unset.</summary>
    private static string? Variable(string name)
    {
        var value = Environment.GetEnvironmentVariable(name);
        return string.IsNullOrEmpty(value) ? null : value;
    }
}
