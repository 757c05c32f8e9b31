using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Metadata.Conventions.Infrastructure;
using Microsoft.Extensions.DependencyInjection;
using Mq.EntityFrameworkCore.Model;
using Mq.EntityFrameworkCore.Relay;

namespace Mq.EntityFrameworkCore.Saving;

/// <summary>Plugs the outbox into a context: its tables, and the interceptors that see commits.</summary>
internal sealed class OutboxExtension(IEnumerable<OutboxRelay> relays) : IDbContextOptionsExtension
{
    public DbContextOptionsExtensionInfo Info => new ExtensionInfo(this);

    public OutboxRelay? RelayOf(DbContext context) =>
        relays.FirstOrDefault(relay => relay.ContextType == context.GetType())
        ?? relays.FirstOrDefault(relay => relay.ContextType.IsInstanceOfType(context));

    public void ApplyServices(IServiceCollection services)
    {
        services.AddScoped<IConventionSetPlugin, OutboxConventions>();
        services.AddScoped<OutboxWriter>();
        services.AddScoped<IResettableService>(provider => provider.GetRequiredService<OutboxWriter>());
        services.AddScoped<IInterceptor, SaveInterceptor>();
        services.AddScoped<IInterceptor, CommitInterceptor>();
        services.AddSingleton<IInterceptor, SqliteLockWait>();
    }

    public void Validate(IDbContextOptions options)
    {
        // The provider is checked when the relay starts, so that a context on any other can still be made.
    }

    /// <summary>The services do not depend on the relays, so all contexts with an outbox can share them.</summary>
    private sealed class ExtensionInfo(OutboxExtension extension) : DbContextOptionsExtensionInfo(extension)
    {
        public override bool IsDatabaseProvider => false;

        public override string LogFragment => "MqOutbox ";

        public override int GetServiceProviderHashCode() => 0;

        public override bool ShouldUseSameServiceProvider(DbContextOptionsExtensionInfo other) =>
            other is ExtensionInfo;

        public override void PopulateDebugInfo(IDictionary<string, string> debugInfo) => debugInfo["Mq:Outbox"] = "1";
    }
}
