using System.Runtime.CompilerServices;

namespace Mq.Testing;

/// <summary>A test that needs PostgreSQL.</summary>
public sealed class PostgresFactAttribute : FactAttribute
{
    public PostgresFactAttribute([CallerMemberName] string test = "")
    {
        if ((Skip = PostgresServer.Missing) is not null)
            DisplayName = $"{test} ({Skip})";
    }
}

/// <summary>A fixture here; the benchmarks use it without xunit.</summary>
public sealed partial class PostgresServer : IAsyncLifetime;
