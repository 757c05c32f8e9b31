using Mq.Cluster;
using Mq.Host.Access;
using Mq.Host.Audit;
using Mq.Host.Configuration.Hocon;
using Mq.Host.Sources;
using Mq.Host.Text;

namespace Mq.Host.Configuration;

/// <summary>A checked configuration: what to start, and what runs beside the queues.</summary>
internal sealed class HostConfig
{
    private const string WithoutFile = "mq.queues.default.consumers.log.type = log";

    private readonly List<QueueConfig> _queues;
    private readonly TlsCertificate? _tls;
    private readonly string? _tokenFile;

    private HostConfig(Section root, string? dataDir)
    {
        var mq = root.Child("mq");
        var configured = mq.Get("data-dir", Values.Folder(mq.Folder)) ?? Path.Combine(mq.Folder, "data");
        dataDir = dataDir is null ? configured : Path.GetFullPath(dataDir);
        var (store, cluster) = (mq.Child("store"), mq.Child("cluster"));
        var type = store.Get("type", Values.OneOf("sqlite", "memory", "postgres"));
        ConnectionString = type == "postgres" ? store.Require("connection-string", Values.Text) : null;
        Options.Store =
            ConnectionString is not null ? MqCluster.Postgres(ConnectionString)
            : type == "memory" ? MqStore.Memory
            : MqStore.Sqlite(dataDir);
        DataDir = type == "memory" ? null : dataDir;
        if (!cluster.IsEmpty)
        {
            Cluster =
                type == "postgres"
                    ? ClusterKeys.Read(cluster)
                    : throw mq.Error("cluster", "needs store.type = postgres, which all its nodes can reach.");
            Options.UseCluster();
        }
        var http = mq.Child("http");
        _tls = TlsCertificate.Read(http.Child("tls"));
        _tokenFile = http.Get("token-file", Values.File(mq.Folder));
        Listen = http.Get("listen", HostValues.ListenUrl) ?? $"{(_tls is null ? "http" : "https")}://127.0.0.1:7070";
        Welcome = mq.Get("welcome", Values.Text)?.Trim('\n');

        var audit = mq.Child("audit");
        QueueKeys.ReadShared(mq, audit, Options);
        AuditFile = audit.Get("file", Values.File(mq.Folder)) is { } file ? new AuditFile(file, DataDir) : null;
        Options.AuditExported = AuditFile is null ? null : AuditFile.PositionOf;

        _queues = [.. mq.Child("queues").Children().Select(queue => new QueueConfig(queue, Options, DataDir))];
        root.Finish();
        if (_queues.Count == 0)
            throw mq.Error("queues", "has no queue. Add one, such as: mq.queues.default.consumers.log.type = log");
        if (AuditFile is not null && _queues.Exists(queue => queue.Source?.Path == AuditFile.Path))
            throw audit.Error("file", "is also a source.file, so every entry would become a message, for ever.");
        Options.Validate();
    }

    /// <summary>The store and the queues, with their consumers.</summary>
    public MqOptions Options { get; } = new();

    /// <summary>Null unless the store is PostgreSQL.</summary>
    public string? ConnectionString { get; }

    /// <summary>Akka's settings for a cluster's node; null for a single host.</summary>
    public Akka.Configuration.Config? Cluster { get; }

    /// <summary>The folder for SQLite and for the progress of audit.file; null for the memory store.</summary>
    public string? DataDir { get; }

    /// <summary>The URL that HTTP listens on.</summary>
    public string Listen { get; }

    /// <summary>Null unless <c>audit.file</c> is set.</summary>
    public AuditFile? AuditFile { get; }

    /// <summary>Text to print once the host is ready.</summary>
    public string? Welcome { get; }

    /// <summary>Reads and checks a file, and starts nothing. With no file: one queue, <c>default</c>, with a log consumer.</summary>
    /// <param name="path">The file.</param>
    /// <param name="dataDir">Replaces <c>data-dir</c>.</param>
    /// <exception cref="ConfigException">The first fault found.</exception>
    public static HostConfig Load(string? path, string? dataDir)
    {
        if (dataDir is "")
            throw new ConfigException("The data folder's name is empty.");
        try
        {
            var root = Parser.Parse(
                path is null ? WithoutFile : ConfigText.Read(path),
                Environment.GetEnvironmentVariable
            );
            var folder = path is null ? Environment.CurrentDirectory : Path.GetDirectoryName(Path.GetFullPath(path))!;
            return new HostConfig(new Section(root, folder), dataDir);
        }
        catch (Exception e) when (e is ConfigException or MqException)
        {
            throw new ConfigException($"{path}: {e.Message}");
        }
    }

    /// <summary>Where to listen, at <paramref name="listen"/> if given, and with what protection.</summary>
    public ListenEndpoint CreateEndpoint(string? listen) =>
        new(
            listen ?? Listen,
            Token.FromEnvironment() ?? (_tokenFile is null ? null : Token.FromFile(_tokenFile)),
            _tls
        );

    /// <summary>Each queue with its consumers in dependency order.</summary>
    public IReadOnlyList<string> DrawGraphs() => [.. _queues.SelectMany(GraphDrawing.Draw)];

    /// <summary>The queue's file source, if it has one.</summary>
    public FileSource? SourceOf(string queue) => _queues.Find(q => q.Name == queue)?.Source;
}
